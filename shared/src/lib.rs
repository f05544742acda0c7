//! The payment core. It knows no API's wire format.

pub mod actions;
pub mod audit;
pub mod bills;
pub mod callbacks;
mod channels;
pub mod content;
mod environment;
mod error;
pub mod form;
#[cfg(test)]
mod fuzz;
mod gateway;
mod incidents;
pub mod jobs;
pub mod merchants;
pub mod model;
pub mod money;
mod nonces;
pub mod notifications;
pub mod orders;
pub mod overview;
pub mod reconcile;
pub mod search;
pub mod secret;
pub mod signing;
pub mod store;
mod switches;
pub mod tills;
pub mod time;
pub mod wallets;
pub mod world;

pub use environment::{Environment, MasterKey};
pub use error::{Error, Result};
pub use gateway::Gateway;
