//! The records of a merchant's stores and terminals, and the terminals' keys, with which an
//! aggregator's client signs.

mod keys;
mod lease;
mod site;

pub use keys::TerminalSecrets;
pub(crate) use keys::{KeyKeeper, Keys, not_registered};
pub(crate) use lease::{Turn, take_turn};
pub use site::{Profile, Site, SiteKind};
