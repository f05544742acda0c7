//! Accounts that `apply` has replaced or removed. Their trades still have to settle, so their keys
//! are kept until someone has them forgotten.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{MerchantsConfig, Sealed, Vault};
use crate::channels::AccountSettings;
use crate::error::{Error, Result};
use crate::model::{AccountId, ChannelId, MerchantId, lenient};
use crate::store::layout::merchant_key;
use crate::store::{Key, Record, Store, Stored};
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RetiredAccount {
    pub merchant: MerchantId,
    pub channel: ChannelId,
    pub id: AccountId,
    pub retired_at: Timestamp,
}

impl RetiredAccount {
    /// Whether a config brings the account back into use.
    pub fn is_in(&self, config: &MerchantsConfig) -> bool {
        let present = config
            .merchants
            .get(&self.merchant)
            .and_then(|it| config.resolved(it).account(self.channel));
        present.is_some_and(|present| present.owns(&self.id))
    }
}

/// A merchant's retired accounts. They have their own item, because release 1.0's `apply`
/// overwrites the settings' item.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Retired {
    merchant: MerchantId,
    /// Oldest first. A forgotten account keeps its place, without its keys.
    #[serde(deserialize_with = "lenient::keys")]
    channels: BTreeMap<ChannelId, Vec<Entry>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Entry {
    id: AccountId,
    retired_at: Timestamp,
    settings: Option<Sealed>,
}

impl Record for Retired {
    fn key(&self) -> Key {
        merchant_key(&self.merchant, "RETIRED")
    }
}

/// Reads and writes merchants' retired accounts.
#[derive(Clone)]
pub(crate) struct AccountArchive {
    pub(crate) store: Store,
    pub(crate) vault: Arc<Vault>,
}

impl AccountArchive {
    /// Oldest first, each with its settings unless it is forgotten or no master key opens them.
    pub(super) async fn open(
        &self,
        merchant: &MerchantId,
    ) -> Result<Vec<(RetiredAccount, Option<AccountSettings>)>> {
        let mut accounts = Vec::new();
        for (channel, entries) in self.read(merchant).await?.into_inner().channels {
            for entry in entries {
                let settings = self.unseal(merchant, &entry).await?;
                let settings =
                    settings.and_then(|json| AccountSettings::from_stored(channel, json));
                let Entry { id, retired_at, .. } = entry;
                let merchant = merchant.clone();
                accounts.push((RetiredAccount { merchant, channel, id, retired_at }, settings));
            }
        }
        Ok(accounts)
    }

    /// The first account that the merchant had at a channel, if that has ever been retired.
    pub(crate) async fn first(
        &self,
        merchant: &MerchantId,
        channel: ChannelId,
    ) -> Result<Option<AccountId>> {
        let retired = self.read(merchant).await?;
        Ok(retired.channels.get(&channel).and_then(|it| it.first()).map(|it| it.id.clone()))
    }

    /// `settings` are as they were stored, with whatever a later release put in them.
    pub(super) async fn add(&self, account: &RetiredAccount, settings: &Value) -> Result<()> {
        let RetiredAccount { merchant, channel, id, retired_at } = account;
        let mut added = self.entries_for_dropped_apps(account, settings).await?;
        let settings = Some(self.vault.seal(&context(merchant), settings).await?);
        added.push(Entry { id: id.clone(), retired_at: *retired_at, settings });
        self.edit(merchant, |retired| {
            let entries = retired.channels.entry(*channel).or_default();
            for new in &added {
                match entries.iter_mut().find(|entry| entry.id == new.id) {
                    Some(earlier) => earlier.clone_from(new),
                    None => entries.push(new.clone()),
                }
            }
        })
        .await
    }

    /// An account that is retired a second time replaces its first entry. Each app that only that
    /// entry knows gets an entry of its own.
    async fn entries_for_dropped_apps(
        &self,
        account: &RetiredAccount,
        settings: &Value,
    ) -> Result<Vec<Entry>> {
        let mut channels = self.read(&account.merchant).await?.into_inner().channels;
        let entries = channels.remove(&account.channel).unwrap_or_default();
        let Some(earlier) = entries.iter().find(|it| it.id == account.id) else {
            return Ok(Vec::new());
        };
        let ids = |json: Option<Value>| {
            let settings =
                json.and_then(|json| AccountSettings::from_stored(account.channel, json));
            settings.map(|settings| settings.ids()).unwrap_or_default()
        };
        let kept = ids(Some(settings.clone()));
        let mut dropped = ids(self.unseal(&account.merchant, earlier).await?);
        dropped.retain(|id| {
            !kept.contains(id) && entries.iter().all(|it| it.id != *id || it.settings.is_none())
        });
        Ok(dropped.into_iter().map(|id| Entry { id, ..earlier.clone() }).collect())
    }

    pub(super) async fn forget(&self, account: &RetiredAccount) -> Result<()> {
        self.edit(&account.merchant, |retired| {
            let entries = retired.channels.get_mut(&account.channel).into_iter().flatten();
            entries.filter(|entry| entry.id == account.id).for_each(|entry| entry.settings = None);
        })
        .await
    }

    /// Seals the keys under the present master key, and renews those that are a provider's.
    pub(super) async fn reseal(
        &self,
        merchant: &MerchantId,
        config: &MerchantsConfig,
    ) -> Result<()> {
        let channels = self.read(merchant).await?.into_inner().channels.into_iter();
        let entries = channels
            .flat_map(|(channel, entries)| entries.into_iter().map(move |it| (channel, it)));
        for (channel, entry) in Vec::from_iter(entries) {
            let Some(mut settings) = self.unseal(merchant, &entry).await? else { continue };
            config.renew_provider_keys(channel, &mut settings);
            let sealed = Some(self.vault.seal(&context(merchant), &settings).await?);
            self.edit(merchant, |retired| {
                let entries = retired.channels.values_mut().flatten();
                entries.filter(|it| **it == entry).for_each(|it| it.settings.clone_from(&sealed));
            })
            .await?;
        }
        Ok(())
    }

    async fn unseal(&self, merchant: &MerchantId, entry: &Entry) -> Result<Option<Value>> {
        let Some(sealed) = &entry.settings else { return Ok(None) };
        match self.vault.open(&context(merchant), sealed).await {
            Err(Error::Internal(cause)) => {
                tracing::warn!(%merchant, account = %entry.id, cause, "a retired account is unusable");
                Ok(None)
            }
            opened => opened.map(Some),
        }
    }

    async fn edit(&self, merchant: &MerchantId, edit: impl FnMut(&mut Retired)) -> Result<()> {
        self.store.modify(self.read(merchant).await?, edit).await.map(drop)
    }

    async fn read(&self, merchant: &MerchantId) -> Result<Stored<Retired>> {
        self.store.get_or(Retired { merchant: merchant.clone(), channels: BTreeMap::new() }).await
    }
}

fn context(merchant: &MerchantId) -> String {
    format!("{merchant}#retired")
}
