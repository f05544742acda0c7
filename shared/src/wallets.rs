//! Reading and locking wallets. Their balances move only with orders' ledger entries.

use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{MerchantId, Wallet, WalletId};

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

    pub async fn set_locked(&self, id: &WalletId, locked: bool) -> Result<()> {
        self.gateway.store.lock_wallet(self.merchant, id, locked).await
    }
}
