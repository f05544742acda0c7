//! What a request changes in a store or a terminal. No I/O.

use crate::merchants::sites::{Profile, Site};
use crate::model::Denial;
use crate::time::Timestamp;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Intent {
    Create,
    Update,
    /// A sale names it. It changes only if it is new or has moved.
    Use,
}

/// What a request asks of a site.
pub(super) struct Wish<'a> {
    pub(super) intent: Intent,
    pub(super) profile: &'a Profile,
    /// Where a terminal is to be.
    pub(super) store: Option<&'a Site>,
}

impl Wish<'_> {
    /// The site once the wish is granted.
    pub(super) fn applied_to(&self, site: &Site, now: Timestamp) -> Result<Site, Denial> {
        let mut revised = site.clone();
        revised.store = self.store.map(|store| store.number.clone());
        match self.intent {
            Intent::Create if site.exists() => return Err(Denial::NumberReused),
            Intent::Use if site.exists() && revised.store == site.store => return Ok(revised),
            _ => {}
        }
        revised.profile.extend(self.profile.clone());
        revised.profile.entry("name").or_insert_with(|| site.number.as_str().into());
        if !site.exists() {
            revised.created_at = now;
        }
        if revised != *site {
            revised.version = site.version.saturating_add(1);
            revised.updated_at = now;
        }
        Ok(revised)
    }
}
