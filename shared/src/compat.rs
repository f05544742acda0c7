//! The paths and names of release 1.0, which keep working. New code uses the ones that they lead to.

pub use crate::books::{actions, audit, overview, reconcile, search};
pub use crate::channels::bills;
pub use crate::payments::{callbacks, notifications, orders, tills, wallets};
