//! The operator commands. They work through a running gateway's `/ops` API.

mod client;

pub use client::Connection;
