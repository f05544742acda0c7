//! The operator commands. They work through a running gateway's `/ops` API.

mod audit;
mod client;
mod display;
mod order;
mod progress;
mod reconcile;
mod resend;
mod terminal;

pub use audit::Audit;
pub use order::Order;
pub use reconcile::Reconcile;
pub use resend::Resend;
pub use terminal::Terminal;
