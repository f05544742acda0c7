//! What a request changes in a store or a terminal. No I/O.

use crate::merchants::sites::{Profile, Site};
use crate::model::Denial;
use crate::time::Timestamp;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ChangeKind {
    Create,
    Update,
    /// A sale names the site, which changes only if it is new or has moved.
    Use,
}

/// The change that a request asks for.
pub(super) struct SiteChange<'a> {
    pub(super) kind_of_change: ChangeKind,
    pub(super) profile: &'a Profile,
    /// For a terminal, the store that it should be in.
    pub(super) store: Option<&'a Site>,
}

impl SiteChange<'_> {
    /// The site with this change applied.
    pub(super) fn applied_to(&self, site: &Site, now: Timestamp) -> Result<Site, Denial> {
        let mut revised = site.clone();
        revised.store = self.store.map(|store| store.number.clone());
        match self.kind_of_change {
            ChangeKind::Create if site.exists() => return Err(Denial::NumberReused),
            ChangeKind::Use if site.exists() && revised.store == site.store => return Ok(revised),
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
