//! The app API: mobile apps and mobile web pages.

pub mod signature;
