//! Reading what runs found, and resolving a difference.

use futures_util::{StreamExt, TryStreamExt, future};

use super::difference::{DIFFERENCE, difference_key};
use super::run::{RUN, day_key};
use super::{Difference, Reconciliation, Run};
use crate::error::Result;
use crate::model::Resolution;
use crate::store::layout::{Flag, List};
use crate::store::{Index, Stored};
use crate::time::Day;

const DIFFERENCES_AT_ONCE: usize = 1_000;

pub struct Differences {
    pub items: Vec<Difference>,
    /// If there may be more: the id to go on after.
    pub next: Option<String>,
}

impl Reconciliation<'_> {
    /// One for each channel that has been reconciled for the day.
    pub async fn runs_of(&self, day: Day) -> Result<Vec<Run>> {
        let partition = day_key(self.merchant, day, String::new()).pk;
        let runs = self.gateway.store.get_kind(&partition, RUN).await?;
        let mut runs: Vec<Run> = runs.into_iter().map(Stored::into_inner).collect();
        runs.sort_by_key(|run| run.channel);
        Ok(runs)
    }

    /// The latest day first.
    pub async fn runs_between(&self, first: Day, last: Day) -> Result<Vec<Run>> {
        let store = &self.gateway.store;
        let partitions = List::Reconciliations.partitions(self.merchant);
        let listed = store.list_all(Index::List, partitions, first.start()..=last.end());
        let keys: Vec<_> = listed.map_ok(|listed| listed.key).try_collect().await?;
        let runs = store.get_many(&keys).await?;
        let mut runs: Vec<Run> = runs.into_iter().map(Stored::into_inner).collect();
        runs.sort_by_key(|run| (std::cmp::Reverse(run.day), run.channel));
        Ok(runs)
    }

    /// A day's differences, resolved or not, in the order of their ids.
    pub async fn differences_of(&self, day: Day, after: Option<&str>) -> Result<Differences> {
        let prefix = difference_key(self.merchant, day, "");
        let after = after.map(|id| format!("{DIFFERENCE}#{id}"));
        let read = self.gateway.store.get_after::<Difference>(&prefix, after, DIFFERENCES_AT_ONCE);
        let read = read.await?;
        let next = read.get(DIFFERENCES_AT_ONCE - 1).map(|last| last.id.clone());
        let standing = read.into_iter().filter(|difference| difference.cleared_at.is_none());
        Ok(Differences { items: standing.map(Stored::into_inner).collect(), next })
    }

    /// The oldest unresolved differences, of any day.
    pub async fn open_differences(&self, limit: usize) -> Result<Vec<Difference>> {
        let store = &self.gateway.store;
        let partition = Flag::OpenDifferences.partition(self.merchant);
        let listed = store.list(Index::Flag, partition, Day::span(None, None)).take(limit);
        let keys = listed.map_ok(|listed| listed.key).try_collect().await?;
        let differences = store.get_each(keys).map_ok(Stored::<Difference>::into_inner);
        differences.try_filter(|it| future::ready(it.is_open())).try_collect().await
    }

    pub async fn difference(&self, day: Day, id: &str) -> Result<Option<Stored<Difference>>> {
        self.gateway.store.get(&difference_key(self.merchant, day, id)).await
    }

    /// Resolves a difference, unless it is resolved already.
    pub async fn resolve(
        &self,
        difference: Stored<Difference>,
        resolution: &Resolution,
    ) -> Result<Difference> {
        let resolve = |difference: &mut Difference| {
            difference.resolution.get_or_insert_with(|| resolution.clone());
        };
        Ok(self.gateway.store.modify(difference, resolve).await?.0.into_inner())
    }
}
