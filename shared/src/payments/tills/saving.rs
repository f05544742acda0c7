//! Saving a store or a terminal: at Shouqianba first if its store API manages the site, and
//! otherwise only here.

use super::change::SiteChange;
use super::{Site, TerminalSecrets, Tills};
use crate::channels::{Registration, Vendor};
use crate::error::{Error, Result};
use crate::merchants::Merchant;
use crate::merchants::sites::{Lease, SealedKeys, acquire_lease, not_registered};
use crate::model::{AccountId, ChannelError};
use crate::store::Stored;

/// What must be stored after a site is created at Shouqianba.
type Created = (Registration, Option<SealedKeys>);

impl Tills<'_> {
    /// Makes no write and no call if the site already is as requested.
    pub(super) async fn save(
        &self,
        site: Stored<Site>,
        change: SiteChange<'_>,
    ) -> Result<Stored<Site>> {
        let (store, world) = (&self.gateway.store, &self.gateway.world);
        let merchant = self.merchant().await?;
        let apply = |site: &mut Site| change.applied_to(site, world.now()).map(|new| *site = new);
        let manages_site = |vendor: &&Vendor| vendor.has_store_api() && !site.is_adopted_at(vendor);
        let Some(vendor) = merchant.till_vendor()?.filter(manages_site) else {
            return self.save_locally(site, change).await;
        };

        let account = vendor.account();
        let default_account = merchant.terminal_keys.default_account(&site, vendor).await?;

        // A site from the direct route, or from a former account, is registered when next used.
        let needs_work = |site: &Site| {
            let is_registered = site.registration_under(&account, &default_account).is_some();
            Ok(change.applied_to(site, world.now())? != *site || !is_registered)
        };
        let site = match acquire_lease((store, world), site, needs_work).await? {
            Lease::Acquired(site) => site,
            Lease::NotNeeded(site) => return Ok(site),
        };
        let wanted = change.applied_to(&site, world.now())?;
        let parent = change.store.map(|store| store.upstream.as_ref().ok_or_else(not_registered));
        let upstream_change = UpstreamChange {
            merchant: &merchant,
            vendor,
            wanted: &wanted,
            store: parent.transpose()?,
        };
        let former =
            site.account_or(&default_account).filter(|former| **former != account).cloned();
        if let Some(former) = &former {
            self.store_former_registration(&site, former).await?;
        }
        let replaced = site.upstream.clone();
        let pushed = match replaced.as_ref().filter(|_| former.is_none()) {
            Some(upstream) => upstream_change.update(&upstream.id, &site).await.map(|()| None),
            None => upstream_change.create().await.map(Some),
        };
        let saved = store.modify(site, |site| {
            site.leased_until = None;
            if let Some((upstream, keys)) = pushed.clone()?.filter(|_| site.upstream == replaced) {
                (site.upstream, site.keys) = (Some(upstream), keys);
                site.account = Some(account.clone());
                site.has_changed_account |= former.is_some();
            }
            Ok::<_, Error>(apply(site)?)
        });
        let (site, applied) = saved.await?;
        applied.map(|()| site)
    }

    pub(super) async fn save_locally(
        &self,
        site: Stored<Site>,
        change: SiteChange<'_>,
    ) -> Result<Stored<Site>> {
        let now = self.gateway.world.now();
        let apply = |site: &mut Site| change.applied_to(site, now).map(|new| *site = new);
        let (site, applied) = self.gateway.store.modify(site, apply).await?;
        Ok(applied.map(|()| site)?)
    }

    /// Keeps a terminal's former registration, whose key is needed to query and refund its old
    /// trades.
    pub(super) async fn store_former_registration(
        &self,
        site: &Site,
        account: &AccountId,
    ) -> Result<()> {
        match site.keys {
            Some(_) => self.gateway.store.overwrite(site.former_at(account)).await,
            None => Ok(()),
        }
    }
}

/// A change that is being sent to Shouqianba's store API.
struct UpstreamChange<'a> {
    merchant: &'a Merchant,
    vendor: &'a Vendor,
    wanted: &'a Site,
    /// For a terminal, its store there.
    store: Option<&'a Registration>,
}

impl UpstreamChange<'_> {
    async fn create(&self) -> Result<Created> {
        match self.create_once().await {
            Err(Error::Channel(ChannelError::Unknown(_))) => self.create_once().await,
            answer => answer,
        }
    }

    /// Uses a fresh number, because a site whose reply was lost can neither be looked up nor
    /// created again.
    async fn create_once(&self) -> Result<Created> {
        let UpstreamChange { merchant, vendor, wanted, store } = *self;
        let number = vendor.fresh_number(&wanted.sn());
        let created = match store {
            None => vendor.create_store(&number, &wanted.profile).await.map(|store| (store, None)),
            Some(store) => (vendor.create_terminal(&number, &wanted.profile, store).await)
                .map(|(terminal, key)| (terminal, Some(key))),
        };
        if let Err(error @ ChannelError::Unknown(_)) = &created {
            tracing::warn!(number, kind = ?wanted.kind, %error, "an orphan may be left at Shouqianba");
        }
        let (upstream, key) = created?;
        let Some(current) = key else { return Ok((upstream, None)) };
        let upstream = Registration { device_id: Some(wanted.own_device_id()), ..upstream };
        let secrets = TerminalSecrets { current, last: None };
        Ok((upstream, Some(merchant.terminal_keys.seal(wanted, &secrets).await?)))
    }

    async fn update(&self, id: &str, before: &Site) -> Result<()> {
        let UpstreamChange { vendor, wanted, .. } = *self;
        let Some(store) = self.store else {
            return Ok(vendor.update_store(id, &wanted.profile).await?);
        };
        if wanted.profile != before.profile {
            vendor.update_terminal(id, &wanted.profile).await?;
        }
        if wanted.store != before.store {
            vendor.move_terminal(id, store).await?;
        }
        Ok(())
    }
}
