//! Reading and locking wallets. Their balances move only with orders' ledger entries.

use std::ops::RangeInclusive;

use futures_util::{StreamExt, TryStreamExt, stream};

use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{Entry, MerchantId, Wallet, WalletId};

use crate::store::layout::{List, wallet_partition};
use crate::store::{Index, PARALLEL_READS, Page, PageCollector, Paging, Stored};
use crate::time::Timestamp;

pub struct Wallets<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
}

impl Gateway {
    pub fn wallets<'a>(&'a self, merchant: &'a MerchantId) -> Wallets<'a> {
        Wallets { gateway: self, merchant }
    }
}

impl Wallets<'_> {
    /// A wallet never seen is empty.
    pub async fn get(&self, id: &WalletId) -> Result<Wallet> {
        self.gateway.store.wallet(self.merchant, id).await
    }

    /// The wallets first used during `opened`, newest first.
    pub async fn list(
        &self,
        opened: RangeInclusive<Timestamp>,
        paging: Paging,
    ) -> Result<Page<Wallet>> {
        let store = &self.gateway.store;
        let listed = store.list_all(Index::List, List::Wallets.partitions(self.merchant), opened);
        let Page { items, total } = PageCollector::keys(listed, paging).await?;
        let reads = stream::iter(items).map(|key| async move { store.wallet_at(&key).await });
        let found: Vec<Option<Wallet>> = reads.buffered(PARALLEL_READS).try_collect().await?;
        Ok(Page { items: found.into_iter().flatten().collect(), total })
    }

    /// The entries that moved a wallet's balance, newest first.
    pub async fn statement(
        &self,
        id: &WalletId,
        booked: RangeInclusive<Timestamp>,
        paging: Paging,
    ) -> Result<Page<Entry>> {
        let store = &self.gateway.store;
        let listed = store.list(Index::Owner, wallet_partition(self.merchant, id), booked);
        let Page { items, total } = PageCollector::keys(listed, paging).await?;
        let items = store.get_each(items).map_ok(Stored::into_inner).try_collect().await?;
        Ok(Page { items, total })
    }

    pub async fn set_locked(&self, id: &WalletId, locked: bool) -> Result<()> {
        self.gateway.store.lock_wallet(self.merchant, id, locked).await
    }
}
