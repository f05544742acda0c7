//! Drives the whole system over HTTP.
