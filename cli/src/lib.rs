//! The `feiqian` command, one module for each subcommand.

pub mod config;
pub mod dev;
pub mod ops;
pub mod sign;
