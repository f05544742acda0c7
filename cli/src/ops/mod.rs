//! The operator commands. They work through a running gateway's `/ops` API.

mod audit;
mod client;
mod progress;
mod reconcile;

pub use audit::Audit;
pub use client::Connection;
pub use reconcile::Reconcile;
