//! Merchants: their settings, and who may speak for them.

mod accounts;
mod settings;

pub use accounts::*;
pub use settings::*;
