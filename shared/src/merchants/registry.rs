//! Storing merchants in the table, and reading them back through a short cache.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::cache::Cache;
use super::{Directory, Merchant, Roster, Sealed, Vault};
use crate::environment::Environment;
use crate::error::{Error, Result};
use crate::model::MerchantId;
use crate::reconcile::arm_schedule;
use crate::store::layout::merchant_key;
use crate::store::{Key, Record, Store};
use crate::tills::KeyKeeper;
use crate::world::World;

/// The longest that a revoked key still works.
const CACHE_LIFETIME: Duration = Duration::from_secs(30);
const SETTINGS: &str = "SETTINGS";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SealedSettings {
    merchant: MerchantId,
    public_url: String,
    settings: Sealed,
}

impl Record for SealedSettings {
    fn key(&self) -> Key {
        merchant_key(&self.merchant, SETTINGS)
    }
}

pub struct Merchants {
    store: Store,
    pub(crate) vault: Arc<Vault>,
    world: World,
    directory: Cache<(), Arc<Directory>>,
    merchants: Cache<MerchantId, (Arc<SealedSettings>, Arc<Merchant>)>,
}

impl Merchants {
    pub(crate) fn new(environment: &Environment, world: &World, store: Store) -> Merchants {
        Merchants {
            store,
            vault: Arc::new(Vault::new(environment, world)),
            world: world.clone(),
            directory: Cache::new(CACHE_LIFETIME),
            merchants: Cache::new(CACHE_LIFETIME),
        }
    }

    pub async fn directory(&self) -> Result<Arc<Directory>> {
        let now = self.world.now();
        if let Some(directory) = self.directory.fresh(&(), now) {
            return Ok(directory);
        }
        let directory = self.store.get_or(Directory::default()).await?.into_inner();
        Ok(self.directory.insert((), Arc::new(directory), now))
    }

    /// A merchant that an order or a credential names.
    pub async fn get(&self, id: &MerchantId) -> Result<Arc<Merchant>> {
        let missing = || Error::Internal(format!("merchant {id} has no settings"));
        self.find(id).await?.ok_or_else(missing)
    }

    /// Also finds one that has left the directory, whose payments must still settle.
    pub async fn find(&self, id: &MerchantId) -> Result<Option<Arc<Merchant>>> {
        let now = self.world.now();
        if let Some((_, merchant)) = self.merchants.fresh(id, now) {
            return Ok(Some(merchant));
        }
        let stored = self.store.get::<SealedSettings>(&merchant_key(id, SETTINGS)).await?;
        let Some(sealed) = stored.map(|stored| Arc::new(stored.into_inner())) else {
            return Ok(None);
        };
        let merchant = match self.merchants.last(id) {
            // Unchanged, so its parsed keys and fetched certificates still serve.
            Some((known, merchant)) if known == sealed => merchant,
            _ => {
                let settings = self.vault.open(id.as_str(), &sealed.settings).await?;
                let (store, vault) = (self.store.clone(), self.vault.clone());
                let keys = KeyKeeper::new(id.clone(), store, vault, self.world.clone());
                Arc::new(Merchant::new(id.clone(), settings, keys, &sealed.public_url, &self.world))
            }
        };
        Ok(Some(self.merchants.insert(id.clone(), (sealed, merchant), now).1))
    }

    /// What [`Merchants::apply`] last stored.
    pub async fn roster(&self) -> Result<Roster> {
        let directory = self.directory().await?;
        let mut roster = Roster {
            public_url: Some(directory.public_url.clone()).filter(|url| !url.is_empty()),
            default_merchant: directory.default_merchant.clone(),
            ..Roster::default()
        };
        for id in &directory.merchants {
            roster.merchants.insert(id.clone(), self.get(id).await?.settings.clone());
        }
        Ok(roster)
    }

    /// Stores a roster that has been validated. Operators' switches are items of their own.
    pub async fn apply(&self, roster: &Roster) -> Result<()> {
        let directory = Directory::of(roster);
        for (id, settings) in &roster.merchants {
            let sealed = SealedSettings {
                merchant: id.clone(),
                public_url: directory.public_url.clone(),
                settings: self.vault.seal(id.as_str(), settings).await?,
            };
            self.store.overwrite(sealed).await?;
            arm_schedule(&self.store, id, self.world.now().day()).await?;
        }
        // Last, so that no credential leads to a merchant whose settings are not there yet.
        self.store.overwrite(directory).await?;
        self.directory.clear();
        self.merchants.clear();
        Ok(())
    }
}
