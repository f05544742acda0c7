//! Runs `feiqian dev` for a test. Each test gets a system of its own, on free ports.
//!
//! ```ignore
//! let system = System::start().await;
//! let order = system.post("/api/pay/wx/order").bearer("demo-key").json(&body).await.ok();
//! system.pay(&order["codeUrl"]).await;
//! system.advance(60).await;
//! assert_eq!(system.trades().await[0]["state"], "paid");
//! ```
//!
//! The system runs on the test's own thread, so start other programs with `tokio::process`.

// A panic is how a test fails.
#![allow(clippy::panic, clippy::unwrap_used)]

mod client;
mod merchant;
mod outside;
mod policy;
mod process;
mod system;
mod tap;
mod traffic;

pub use client::{Call, Client, Reply};
pub use merchant::{Answer, Merchant, Received};
pub use policy::{POLICIES, Policy, Resource, refusals};
pub use process::{Process, executable, memory_bytes};
pub use system::{Setup, System};
pub use tap::{Fault, Rule, Tap};
pub use traffic::{Sent, Traffic, item_bytes};

/// How long to wait for what should come at once, so that a fault fails the test and does not hang it.
pub const PATIENCE: std::time::Duration = std::time::Duration::from_mins(2);
