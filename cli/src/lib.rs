//! The `feiqian` command, one module for each subcommand.

pub mod apply;
pub mod config;
mod deployment;
pub mod dev;
pub mod doctor;
pub mod init;
pub mod ops;
pub mod sign;
