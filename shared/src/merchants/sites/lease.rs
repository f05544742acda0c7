//! One caller at a time changes a site at Shouqianba. The others wait for what it stores.

use std::time::Duration;

use super::Site;
use crate::error::{Error, Result};
use crate::store::{Commit, Store, Stored};
use crate::world::World;

/// Long enough for two calls to Shouqianba. After that the holder is assumed to have died.
const LEASE: Duration = Duration::from_secs(18);
const MAX_WAIT: Duration = Duration::from_secs(20);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) enum Lease {
    /// The caller holds the lease, and clears it with its next write.
    Acquired(Stored<Site>),
    /// The work is not needed, or no longer.
    NotNeeded(Stored<Site>),
}

pub(crate) async fn acquire_lease(
    (store, world): (&Store, &World),
    mut site: Stored<Site>,
    needs_work: impl Fn(&Site) -> Result<bool>,
) -> Result<Lease> {
    let (deadline, mut gap) = (world.now() + MAX_WAIT, POLL_INTERVAL);
    while needs_work(&site)? {
        let now = world.now();
        if site.leased_until.is_none_or(|until| until <= now) {
            if site.leased_until.is_some() {
                tracing::warn!(site = site.sn(), "a call to Shouqianba was cut off");
            }
            let leased = Site { leased_until: Some(now + LEASE), ..Site::clone(&site) };
            if let Commit::Done(held) = store.commit(&site, leased, store.extra_writes()).await? {
                return Ok(Lease::Acquired(held));
            }
        }
        if now >= deadline {
            return Err(Error::Unavailable("the store or terminal is busy".into()));
        }
        world.sleep(gap).await;
        gap = (gap + POLL_INTERVAL).min(Duration::from_secs(1));
        site = store.get_or(site.into_inner()).await?;
    }
    Ok(Lease::NotNeeded(site))
}
