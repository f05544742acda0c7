//! The operators' lists that have no filter but a span of time, a slice at a time.

use std::ops::RangeInclusive;

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{Search, Slice, Slicing};
use crate::books::actions::Action;
use crate::error::Result;
use crate::model::{Entry, Wallet, WalletId};
use crate::payments::tills::{Site, SiteKind};
use crate::store::layout::{List, wallet_partition};
use crate::store::{Index, Key, PARALLEL_READS, Record, Source, Stored};
use crate::time::Timestamp;

impl Search<'_> {
    pub async fn action_slice(
        &self,
        taken: RangeInclusive<Timestamp>,
        slicing: &Slicing,
    ) -> Result<Slice<Action>> {
        self.record_slice(self.source(List::Actions, taken), slicing).await
    }

    pub async fn site_slice(&self, kind: SiteKind, slicing: &Slicing) -> Result<Slice<Site>> {
        self.record_slice(self.source(kind.list(), Timestamp::ALL), slicing).await
    }

    /// The entries that moved a wallet's balance.
    pub async fn statement_slice(
        &self,
        id: &WalletId,
        booked: RangeInclusive<Timestamp>,
        slicing: &Slicing,
    ) -> Result<Slice<Entry>> {
        let partitions = vec![wallet_partition(self.merchant, id)];
        self.record_slice(Source { index: Index::Owner, partitions, span: booked }, slicing).await
    }

    /// The wallets first used during `opened`.
    pub async fn wallet_slice(
        &self,
        opened: RangeInclusive<Timestamp>,
        slicing: &Slicing,
    ) -> Result<Slice<Wallet>> {
        let (store, source) = (&self.gateway.store, self.source(List::Wallets, opened));
        let Slice { items, next } = store.slice(source, slicing, |_| Ok(true)).await?;
        let reads = stream::iter(items).map(|key| async move { store.wallet_at(&key).await });
        let found: Vec<Option<Wallet>> = reads.buffered(PARALLEL_READS).try_collect().await?;
        Ok(Slice { items: found.into_iter().flatten().collect(), next })
    }

    pub(super) fn source(&self, list: List, span: RangeInclusive<Timestamp>) -> Source {
        Source { index: Index::List, partitions: list.partitions(self.merchant), span }
    }

    pub(super) async fn record_slice<T: Record + Send>(
        &self,
        source: Source,
        slicing: &Slicing,
    ) -> Result<Slice<T>> {
        self.load_slice(self.gateway.store.slice(source, slicing, |_| Ok(true)).await?).await
    }

    pub(super) async fn load_slice<T: Record + Send>(&self, keys: Slice<Key>) -> Result<Slice<T>> {
        let records = self.gateway.store.get_each(keys.items).map_ok(Stored::into_inner);
        Ok(Slice { items: records.try_collect().await?, next: keys.next })
    }
}
