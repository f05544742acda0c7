//! The `feiqian` command.

pub mod config;
