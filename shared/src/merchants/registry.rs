//! Reading merchants from the table, through a short cache.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::cache::Cache;
use super::{
    AccountArchive, Directory, Merchant, MerchantSettings, MerchantsConfig, Sealed, Vault,
};
use crate::environment::Environment;
use crate::error::{Error, Result};
use crate::model::MerchantId;
use crate::secret::Secret;
use crate::store::{Key, Record, Store, Stored, skip_unknown};

use crate::store::layout::merchant_key;

use crate::world::World;

/// The longest that a revoked key still works.
const CACHE_LIFETIME: Duration = Duration::from_secs(30);
const SETTINGS: &str = "SETTINGS";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SealedSettings {
    pub(super) merchant: MerchantId,
    pub(super) public_url: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) tls_roots: Option<String>,
    pub(super) settings: Sealed,
}

impl Record for SealedSettings {
    fn key(&self) -> Key {
        merchant_key(&self.merchant, SETTINGS)
    }
}

pub struct Merchants {
    pub(super) archive: AccountArchive,
    pub(super) world: World,
    channel_proxy: Option<Secret>,
    directory: Cache<(), Arc<Directory>>,
    merchants: Cache<MerchantId, (Arc<SealedSettings>, Arc<Merchant>)>,
}

impl Merchants {
    pub(crate) fn new(environment: &Environment, world: &World, store: Store) -> Merchants {
        Merchants {
            archive: AccountArchive { store, vault: Arc::new(Vault::new(environment, world)) },
            world: world.clone(),
            channel_proxy: environment.channel_proxy.clone(),
            directory: Cache::new(CACHE_LIFETIME),
            merchants: Cache::new(CACHE_LIFETIME),
        }
    }

    pub async fn directory(&self) -> Result<Arc<Directory>> {
        let now = self.world.now();
        if let Some(directory) = self.directory.fresh(&(), now) {
            return Ok(directory);
        }
        let directory = self.archive.store.get_or(Directory::default()).await?.into_inner();
        Ok(self.directory.insert((), Arc::new(directory), now))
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
        let Some(sealed) = self.read_sealed(id).await?.map(Arc::new) else { return Ok(None) };
        let merchant = match self.merchants.last(id) {
            // The settings are unchanged, so the parsed keys and fetched certificates are reused.
            Some((known, merchant)) if known == sealed => merchant,
            _ => {
                let (settings, archive) = (self.open(&sealed).await?, self.archive.clone());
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
        Ok(Some(self.merchants.insert(id.clone(), (sealed, merchant), now).1))
    }

    /// What [`Merchants::apply`] last stored.
    pub async fn config(&self) -> Result<MerchantsConfig> {
        let directory = self.directory().await?;
        let mut config = MerchantsConfig {
            public_url: Some(directory.public_url.clone()).filter(|url| !url.is_empty()),
            default_merchant: directory.default_merchant.clone(),
            trusted_proxies: directory.trusted_proxies.clone(),
            tls_roots: directory.tls_roots.clone(),
            providers: self.stored_providers().await?,
            ..MerchantsConfig::default()
        };
        for id in &directory.merchants {
            config.merchants.insert(id.clone(), self.get(id).await?.settings.as_written());
        }
        Ok(config)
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

    pub(super) async fn read_sealed(&self, id: &MerchantId) -> Result<Option<SealedSettings>> {
        Ok(self.archive.store.get(&merchant_key(id, SETTINGS)).await?.map(Stored::into_inner))
    }

    pub(super) fn clear_caches(&self) {
        self.directory.clear();
        self.merchants.clear();
    }

    async fn open(&self, sealed: &SealedSettings) -> Result<MerchantSettings> {
        let merchant = &sealed.merchant;
        let json = self.archive.vault.open(merchant.as_str(), &sealed.settings).await?;
        let unreadable = || Error::Internal(format!("the secrets of {merchant} cannot be read"));
        let (settings, skipped) = skip_unknown(json).ok_or_else(unreadable)?;
        if !skipped.is_empty() {
            tracing::warn!(%merchant, ?skipped, "settings of a later release are skipped");
        }
        Ok(settings)
    }
}
