//! Merchants: their settings, and who may speak for them.

mod accounts;
mod applying;
mod cache;
mod channel_account;
mod checkup;
mod directory;
mod merchant;
mod registry;
mod retired;
mod settings;
mod vault;

pub use accounts::*;
pub use applying::Consequences;
pub(crate) use cache::Cache;
pub(crate) use channel_account::ChannelAccount;
pub use directory::{Directory, Operator, Roster};
pub use merchant::Merchant;
pub use registry::Merchants;
pub(crate) use retired::Archive;
pub use retired::RetiredAccount;
pub use settings::*;
pub(crate) use vault::{Sealed, Vault};

pub use crate::channels::{Check, CheckResult};
