//! All shops' signing keys in one item, for a deployment with few shops.
//!
//! A signature does not say whose key made it. With this item one read tells a request that the
//! wrong shop signed from one that no shop did. It only chooses the refusal, and lets nobody in.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::vault::{MasterKeys, Sealed};
use super::{Merchants, MerchantsConfig};
use crate::error::{Error, Result};
use crate::secret::Keyring;
use crate::store::{Key, Record};

const SHOP_KEYS: &str = "SHOP_KEYS";
/// About as many as fit in one read unit.
const MAX_SHOPS: usize = 50;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct SealedShopKeys {
    keys: Option<Sealed>,
}

impl Record for SealedShopKeys {
    fn key(&self) -> Key {
        Key::new(SHOP_KEYS, SHOP_KEYS)
    }
}

impl Merchants {
    /// Every shop's keys, or none if there are many shops.
    pub async fn shop_keys(&self) -> Result<Arc<[Keyring]>> {
        let now = self.world.now();
        if let Some(keys) = self.shop_keys.fresh(&(), now) {
            return Ok(keys);
        }
        let keys = match &self.archive.store.get_or(SealedShopKeys::default()).await?.keys {
            None => Arc::default(),
            Some(sealed) => match self.archive.vault.open(SHOP_KEYS, sealed).await {
                // The first release's `apply` does not seal this item under a new master key.
                Err(Error::Internal(_)) => Arc::default(),
                opened => opened?,
            },
        };
        Ok(self.shop_keys.insert((), keys, now))
    }

    pub(super) async fn store_shop_keys(
        &self,
        config: &MerchantsConfig,
        keys: &MasterKeys,
    ) -> Result<()> {
        let shops = config.merchants.values().filter_map(|merchant| merchant.shop.as_ref());
        let wanted = Vec::from_iter(shops.map(|shop| &shop.key));
        let wanted = (1..=MAX_SHOPS).contains(&wanted.len()).then(|| json!(wanted));
        let stored = self.archive.store.get_or(SealedShopKeys::default()).await?;
        if keys.holds(SHOP_KEYS, stored.keys.as_ref(), wanted.as_ref()) {
            return Ok(());
        }
        let sealed = self.archive.vault.seal_any(SHOP_KEYS, wanted.as_ref()).await?;
        self.archive.store.modify(stored, |it| it.keys.clone_from(&sealed)).await.map(drop)
    }
}
