//! Reading merchants from the table, through a short cache.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::cache::Cache;
use super::directory::DirectoryCache;
use super::{AccountArchive, Merchant, MerchantSettings, Sealed, Vault};
use crate::environment::Environment;
use crate::error::{Error, Result};
use crate::model::MerchantId;
use crate::secret::{Keyring, Secret};
use crate::signing::sha256;
use crate::store::{Key, Record, Store, Stored, skip_unknown};

use crate::store::layout::merchant_key;

use crate::world::World;

/// The longest that a revoked key still works.
pub(super) const CACHE_LIFETIME: Duration = Duration::from_secs(30);
/// With its keys parsed, a merchant takes some tens of kilobytes.
const CACHED_MERCHANTS: usize = 128;
const SETTINGS: &str = "SETTINGS";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SealedSettings {
    pub(super) merchant: MerchantId,
    pub(super) public_url: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) tls_roots: Option<String>,
    pub(super) settings: Sealed,
    /// A digest of the retired accounts. It makes a running function read those again when they
    /// change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) retired: Option<String>,
}

pub(super) fn settings_key(id: &MerchantId) -> Key {
    merchant_key(id, SETTINGS)
}

/// Changes whenever `record` does.
pub(super) fn digest_of(record: &impl Serialize) -> String {
    hex::encode(sha256(serde_json::json!(record).to_string()))
}

impl SealedSettings {
    /// Reads the JSON that was sealed here.
    pub(super) fn interpret(&self, json: serde_json::Value) -> Result<MerchantSettings> {
        let merchant = &self.merchant;
        let unreadable = || Error::Internal(format!("the secrets of {merchant} cannot be read"));
        let (settings, skipped) = skip_unknown(json).ok_or_else(unreadable)?;
        if !skipped.is_empty() {
            tracing::warn!(%merchant, ?skipped, "settings of a later release are skipped");
        }
        Ok(settings)
    }
}

impl Record for SealedSettings {
    fn key(&self) -> Key {
        settings_key(&self.merchant)
    }
}

pub struct Merchants {
    pub(super) archive: AccountArchive,
    pub(super) world: World,
    channel_proxy: Option<Secret>,
    pub(super) directory: DirectoryCache,
    pub(super) shop_keys: Cache<(), Arc<[Keyring]>>,
    /// Each with a digest of the item that it was made from.
    merchants: Cache<MerchantId, (String, Arc<Merchant>)>,
}

impl Merchants {
    pub(crate) fn new(environment: &Environment, world: &World, store: Store) -> Merchants {
        Merchants {
            archive: AccountArchive { store, vault: Arc::new(Vault::new(environment, world)) },
            world: world.clone(),
            channel_proxy: environment.channel_proxy.clone(),
            directory: DirectoryCache::new(),
            shop_keys: Cache::new(CACHE_LIFETIME, 1),
            merchants: Cache::new(CACHE_LIFETIME, CACHED_MERCHANTS),
        }
    }

    /// A merchant that an order or a credential names.
    pub async fn get(&self, id: &MerchantId) -> Result<Arc<Merchant>> {
        let missing = || Error::Internal(format!("merchant {id} has no settings"));
        self.find(id).await?.ok_or_else(missing)
    }

    /// Also finds a removed merchant, whose payments must still settle.
    pub async fn find(&self, id: &MerchantId) -> Result<Option<Arc<Merchant>>> {
        let now = self.world.now();
        if let Some((_, merchant)) = self.merchants.fresh(id, now) {
            return Ok(Some(merchant));
        }
        let stored = self.archive.store.get::<SealedSettings>(&settings_key(id)).await?;
        let Some(sealed) = stored.map(Stored::into_inner) else { return Ok(None) };
        let digest = digest_of(&sealed);
        let merchant = match self.merchants.last(id) {
            // The settings are unchanged, so the parsed keys and fetched certificates are reused.
            Some((known, merchant)) if known == digest => merchant,
            _ => {
                let json = self.archive.vault.open(id.as_str(), &sealed.settings).await?;
                let (settings, archive) = (sealed.interpret(json)?, self.archive.clone());
                Arc::new(Merchant::new(
                    id.clone(),
                    settings,
                    archive,
                    &sealed.public_url,
                    &self
                        .world
                        .trusting(sealed.tls_roots.as_deref())
                        .through(self.channel_proxy.as_ref()),
                ))
            }
        };
        Ok(Some(self.merchants.insert(id.clone(), (digest, merchant), now).1))
    }

    /// Seals a payer's or a payee's personal data. `context` names its owner.
    pub(crate) async fn seal_text(&self, context: &str, text: &Secret) -> Result<String> {
        Ok(self.archive.vault.seal(context, text).await?.0)
    }

    /// `None` if no master key opens it.
    pub(crate) async fn open_text(&self, context: &str, sealed: &str) -> Result<Option<Secret>> {
        match self.archive.vault.open(context, &Sealed(sealed.to_owned())).await {
            Err(Error::Internal(_)) => Ok(None),
            opened => opened.map(Some),
        }
    }

    pub(crate) async fn prefetch_master_key(&self) {
        self.archive.vault.keys().await.ok();
    }

    pub(super) fn clear_caches(&self) {
        self.directory.clear();
        self.shop_keys.clear();
        self.merchants.clear();
    }
}
