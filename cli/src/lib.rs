//! The `feiqian` command.

pub mod config;
pub mod ops;
