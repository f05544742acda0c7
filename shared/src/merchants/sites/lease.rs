//! One caller at a time changes a site at Shouqianba. The others wait for what it stores.

use std::time::Duration;

use super::Site;
use crate::error::{Error, Result};
use crate::store::{Commit, Store, Stored};
use crate::world::World;

/// Enough for a holder's two calls. After that it is taken for dead.
const LEASE: Duration = Duration::from_secs(18);
const PATIENCE: Duration = Duration::from_secs(20);
const WAIT_GAP: Duration = Duration::from_millis(100);

pub(crate) enum Turn {
    /// The caller holds the lease, and clears it with its next write.
    Taken(Stored<Site>),
    /// The work is not needed, or no longer.
    Spared(Stored<Site>),
}

pub(crate) async fn take_turn(
    (store, world): (&Store, &World),
    mut site: Stored<Site>,
    needs_work: impl Fn(&Site) -> Result<bool>,
) -> Result<Turn> {
    let (deadline, mut gap) = (world.now() + PATIENCE, WAIT_GAP);
    while needs_work(&site)? {
        let now = world.now();
        if site.leased_until.is_none_or(|until| until <= now) {
            if site.leased_until.is_some() {
                tracing::warn!(site = site.sn(), "a call to Shouqianba was cut off");
            }
            let leased = Site { leased_until: Some(now + LEASE), ..Site::clone(&site) };
            if let Commit::Done(held) = store.commit(&site, leased, store.companions()).await? {
                return Ok(Turn::Taken(held));
            }
        }
        if now >= deadline {
            return Err(Error::Unavailable("the store or terminal is busy".into()));
        }
        world.sleep(gap).await;
        gap = (gap + WAIT_GAP).min(Duration::from_secs(1));
        site = store.get_or(site.into_inner()).await?;
    }
    Ok(Turn::Spared(site))
}
