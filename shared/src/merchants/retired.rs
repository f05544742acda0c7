//! Accounts that `apply` has replaced or removed. Their trades still have to settle, so their keys
//! are kept until someone has them forgotten.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::registry::digest_of;
use super::vault::MasterKeys;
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
pub(super) struct Retired {
    pub(super) merchant: MerchantId,
    /// Oldest first. A forgotten account keeps its place, without its keys.
    #[serde(deserialize_with = "lenient::keys")]
    channels: BTreeMap<ChannelId, Vec<Entry>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    id: AccountId,
    retired_at: Timestamp,
    settings: Option<Sealed>,
}

impl Retired {
    pub(super) fn none(merchant: &MerchantId) -> Retired {
        Retired { merchant: merchant.clone(), channels: BTreeMap::new() }
    }

    /// The accounts whose keys have been deleted.
    pub(super) fn forgotten(&self) -> impl Iterator<Item = RetiredAccount> {
        self.channels.iter().flat_map(move |(&channel, entries)| {
            entries.iter().filter(|it| it.settings.is_none()).map(move |entry| RetiredAccount {
                merchant: self.merchant.clone(),
                channel,
                id: entry.id.clone(),
                retired_at: entry.retired_at,
            })
        })
    }

    /// `None` while no account has been retired.
    pub(super) fn digest(&self) -> Option<String> {
        (!self.channels.is_empty()).then(|| digest_of(self))
    }

    /// The entries that are sealed under an older master key or hold a provider's older keys, each
    /// with the settings that it should hold.
    pub(super) fn outdated(
        &self,
        config: &MerchantsConfig,
        keys: &MasterKeys,
    ) -> Vec<(Entry, Value)> {
        let renewed = |channel: ChannelId, entry: &Entry| {
            let opened =
                keys.open::<Value>(&context(&self.merchant), entry.settings.as_ref()?).ok()?;
            let mut settings = opened.value.clone();
            config.renew_provider_keys(channel, &mut settings);
            (!opened.is_current || settings != opened.value).then(|| (entry.clone(), settings))
        };
        let channels = self.channels.iter();
        channels
            .flat_map(|(channel, all)| all.iter().filter_map(|it| renewed(*channel, it)))
            .collect()
    }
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
        self.open_all(&*self.read(merchant).await?).await
    }

    /// As [`AccountArchive::open`], for a record that has been read.
    pub(super) async fn open_all(
        &self,
        retired: &Retired,
    ) -> Result<Vec<(RetiredAccount, Option<AccountSettings>)>> {
        let (merchant, mut accounts) = (&retired.merchant, Vec::new());
        for (channel, entries) in retired.channels.clone() {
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
    pub(super) async fn add(
        &self,
        account: &RetiredAccount,
        settings: &Value,
    ) -> Result<Stored<Retired>> {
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
        .map(drop)
    }

    /// Seals the keys under the present master key, and renews those that are a provider's.
    pub(super) async fn reseal(
        &self,
        mut retired: Stored<Retired>,
        config: &MerchantsConfig,
        keys: &MasterKeys,
    ) -> Result<Stored<Retired>> {
        for (entry, settings) in retired.outdated(config, keys) {
            let sealed = Some(self.vault.seal(&context(&retired.merchant), &settings).await?);
            let renew = |retired: &mut Retired| {
                let entries = retired.channels.values_mut().flatten();
                entries.filter(|it| **it == entry).for_each(|it| it.settings.clone_from(&sealed));
            };
            retired = self.store.modify(retired, renew).await?.0;
        }
        Ok(retired)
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

    async fn edit(
        &self,
        merchant: &MerchantId,
        edit: impl FnMut(&mut Retired),
    ) -> Result<Stored<Retired>> {
        Ok(self.store.modify(self.read(merchant).await?, edit).await?.0)
    }

    async fn read(&self, merchant: &MerchantId) -> Result<Stored<Retired>> {
        self.store.get_or(Retired::none(merchant)).await
    }
}

fn context(merchant: &MerchantId) -> String {
    format!("{merchant}#retired")
}
