//! The `feiqian` command, one module for each subcommand.

// These macros panic on a closed pipe: use `output`.
#![warn(clippy::print_stdout, clippy::print_stderr)]

pub mod apply;
mod config;
mod deployment;
pub mod dev;
pub mod doctor;
pub mod init;
pub mod ops;
mod output;
pub mod sign;
