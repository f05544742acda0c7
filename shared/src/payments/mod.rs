//! Moving the money.

pub mod callbacks;
mod incidents;
mod nonces;
pub mod notifications;
pub mod orders;
pub(crate) mod switches;
pub mod tills;
pub mod wallets;
