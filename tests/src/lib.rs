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
mod compat;
mod copies;
mod emulators;
mod fault;
mod interceptor;
mod merchant;
mod policy;
mod process;
mod system;
mod traffic;
mod usage;

pub use client::{Call, Client, Reply};
pub use compat::*;
pub use fault::{Fault, Rule};
pub use interceptor::Interceptor;
pub use merchant::{Answer, Merchant, Received};
pub use policy::{POLICIES, Policy, Resource, policy_violations};
pub use process::{Process, executable, memory_bytes};
pub use system::{Setup, System};
pub use traffic::{RecordedCall, Traffic, item_bytes};
pub use usage::Usage;

/// The timeout for what should happen at once, so that a bug fails a test instead of hanging it.
pub const MAX_WAIT: std::time::Duration = std::time::Duration::from_mins(2);
