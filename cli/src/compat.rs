//! The former names of renamed public items, so that code written for 1.0 still compiles.

/// Re-exported from [`crate::dev`].
pub(crate) mod dev {
    pub use crate::dev::merchants_config as roster;

    #[deprecated = "renamed to `MerchantsConfigEdit`"]
    pub type RosterEdit = crate::dev::MerchantsConfigEdit;
}
