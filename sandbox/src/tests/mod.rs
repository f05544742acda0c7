//! The channels as their clients see them.
