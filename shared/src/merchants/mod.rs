//! Merchants: their settings, and who may speak for them.

mod accounts;
mod cache;
mod directory;
mod merchant;
mod registry;
mod settings;
mod vault;

pub use accounts::*;
pub(crate) use cache::Cache;
pub use directory::{Directory, Operator, Roster};
pub use merchant::Merchant;
pub use registry::Merchants;
pub use settings::*;
pub(crate) use vault::{Sealed, Vault};
