//! Storing a merchants file, and retiring the accounts that it leaves behind.

use serde_json::Value;

use super::registry::SealedSettings;
use super::{Directory, MerchantSettings, Merchants, MerchantsConfig, RetiredAccount};
use crate::channels::AccountSettings;
use crate::error::{Error, Result};
use crate::model::{ChannelId, MerchantId, ReconciliationSchedule};
use crate::store::skip_unknown;

/// The effects of applying a config that a comparison of the settings does not show.
#[derive(Debug, Default)]
pub struct ApplyPlan {
    pub retired: Vec<RetiredAccount>,
    /// Stored settings that only a later release knows, and that applying the config therefore
    /// drops.
    pub dropped_settings: Vec<String>,
}

impl Merchants {
    /// Stores a validated config. Operators' switches are separate items, and stay as they are.
    pub async fn apply(&self, config: &MerchantsConfig) -> Result<()> {
        let before = self.archive.store.get_or(Directory::default()).await?;
        let mut directory = Directory::of(config);
        let known = before.merchants.iter().chain(&before.removed_merchants);
        directory.removed_merchants =
            known.filter(|id| !config.merchants.contains_key(id)).cloned().collect();
        for (id, settings) in &config.merchants {
            let settings = &config.resolved(settings);
            // Accounts are retired before the settings are replaced, so that their keys are stored
            // at every moment.
            let stored = self.stored_json(id).await?;
            for (account, keys) in self.accounts_to_retire(id, &stored, settings) {
                self.archive.add(&account, keys).await?;
            }
            self.archive.reseal(id, config).await?;
            self.store_settings(id, settings, &directory).await?;
            self.schedule_reconciliation(id, config.merchants.len()).await?;
        }
        self.store_providers(&config.providers).await?;
        // The directory is written last, so that no credential leads to a merchant without
        // settings.
        self.archive.store.overwrite(directory.clone()).await?;
        // Removed merchants' payments still settle, so their settings are also sealed under the
        // current master key.
        for id in &directory.removed_merchants {
            let mut stored = self.stored_json(id).await?;
            for channel in ChannelId::ALL {
                if let Some(account) = stored.get_mut(channel.name()) {
                    config.renew_provider_keys(channel, account);
                }
            }
            if !stored.is_null() {
                self.archive.reseal(id, config).await?;
                self.store_settings(id, &stored, &directory).await?;
            }
        }
        self.clear_caches();
        Ok(())
    }

    /// What [`Merchants::apply`] would retire and drop. It writes nothing.
    pub async fn plan(&self, config: &MerchantsConfig) -> Result<ApplyPlan> {
        let mut consequences = ApplyPlan::default();
        for (id, settings) in &config.merchants {
            let stored = self.stored_json(id).await?;
            let retired = self.accounts_to_retire(id, &stored, &config.resolved(settings));
            consequences.retired.extend(retired.into_iter().map(|(account, _)| account));
            let skipped = skip_unknown::<MerchantSettings>(stored).into_iter().flat_map(|it| it.1);
            consequences.dropped_settings.extend(skipped.map(|it| format!("merchants.{id}.{it}")));
        }
        Ok(consequences)
    }

    /// The retired accounts whose keys are still kept, those of removed merchants too.
    pub async fn retired_accounts(&self) -> Result<Vec<RetiredAccount>> {
        let (directory, mut accounts) = (self.directory().await?, Vec::new());
        for id in directory.merchants.iter().chain(&directory.removed_merchants) {
            let present = self.stored_json(id).await?;
            for (account, settings) in self.archive.open(id).await? {
                let present = present.get(account.channel.name()).cloned();
                let present =
                    present.and_then(|json| AccountSettings::from_stored(account.channel, json));
                if settings.is_some_and(|it| present.is_none_or(|present| !present.takes_over(&it)))
                {
                    accounts.push(account);
                }
            }
        }
        Ok(accounts)
    }

    /// Deletes a retired account's keys, after which only operators' findings can end its trades.
    /// Running functions notice with the next [`Merchants::apply`].
    pub async fn forget(&self, account: &RetiredAccount) -> Result<()> {
        self.archive.forget(account).await
    }

    /// The stored accounts that `wanted` could not settle the trades of, each with its settings.
    fn accounts_to_retire<'a>(
        &self,
        merchant: &MerchantId,
        stored: &'a Value,
        wanted: &MerchantSettings,
    ) -> Vec<(RetiredAccount, &'a Value)> {
        let left_at = |channel: ChannelId| {
            let json = stored.get(channel.name())?;
            let old = AccountSettings::from_stored(channel, json.clone())?;
            let new = wanted.account(channel);
            let mut left = old.ids();
            left.retain(|id| new.as_ref().is_none_or(|new| !new.owns(id)));
            // An account that goes as a whole is retired once. If only some of its apps go, each is
            // retired under its own id, so that it cannot displace an app that went earlier.
            if left.contains(&old.id()) {
                left = vec![old.id()];
            }
            let retire = move |id| {
                let (merchant, retired_at) = (merchant.clone(), self.world.now());
                (RetiredAccount { merchant, channel, id, retired_at }, json)
            };
            Some(left.into_iter().map(retire))
        };
        ChannelId::ALL.into_iter().filter_map(left_at).flatten().collect()
    }

    /// Null if there are no settings, or no master key opens them.
    async fn stored_json(&self, id: &MerchantId) -> Result<Value> {
        let Some(sealed) = self.read_sealed(id).await? else { return Ok(Value::Null) };
        match self.archive.vault.open(id.as_str(), &sealed.settings).await {
            Err(Error::Internal(_)) => Ok(Value::Null),
            opened => opened,
        }
    }

    /// Has the merchant reconciled daily from today on, unless a day is scheduled already.
    async fn schedule_reconciliation(&self, id: &MerchantId, merchant_count: usize) -> Result<()> {
        let (store, today) = (&self.archive.store, self.world.now().day());
        let unscheduled = ReconciliationSchedule::unscheduled(id.clone());
        let start = |schedule: &mut ReconciliationSchedule| {
            if schedule.next_day.is_none() {
                schedule.next_day = Some(today);
                schedule.spread_among(merchant_count);
            }
        };
        store.modify(store.get_or(unscheduled).await?, start).await.map(drop)
    }

    async fn store_settings(
        &self,
        id: &MerchantId,
        settings: &impl serde::Serialize,
        directory: &Directory,
    ) -> Result<()> {
        let settings = self.archive.vault.seal(id.as_str(), settings).await?;
        let (public_url, tls_roots) = (directory.public_url.clone(), directory.tls_roots.clone());
        let sealed = SealedSettings { merchant: id.clone(), public_url, tls_roots, settings };
        self.archive.store.overwrite(sealed).await
    }
}
