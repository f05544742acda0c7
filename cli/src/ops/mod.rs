//! The operator commands. They work through a running gateway's `/ops` API.

mod audit;
mod client;
mod order;
mod progress;
mod reconcile;
mod resend;

use std::io::Write;

pub use audit::Audit;
pub use client::Connection;
pub use order::Order;
pub use reconcile::Reconcile;
pub use resend::Resend;

/// Unlike `print!`, it lets the reader close the pipe early.
fn print(text: &str) {
    std::io::stdout().write_all(text.as_bytes()).ok();
}
