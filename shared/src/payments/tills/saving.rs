//! Changing a site: at Shouqianba first if its store API keeps the site, and otherwise here alone.

use super::change::Wish;
use super::{Site, TerminalSecrets, Tills};
use crate::channels::{Registration, Vendor};
use crate::error::{Error, Result};
use crate::merchants::Merchant;
use crate::merchants::sites::{Keys, Turn, not_registered, take_turn};
use crate::model::AccountId;
use crate::model::ChannelError;
use crate::store::Stored;

/// What a create at Shouqianba leaves to be stored.
type Created = (Registration, Option<Keys>);

impl Tills<'_> {
    /// Writes nothing, and calls nobody, if the site is already as wished.
    pub(super) async fn save(&self, site: Stored<Site>, wish: Wish<'_>) -> Result<Stored<Site>> {
        let (store, world) = (&self.gateway.store, &self.gateway.world);
        let merchant = self.merchant().await?;
        let grant = |site: &mut Site| wish.applied_to(site, world.now()).map(|new| *site = new);
        let keeps_it = |vendor: &&Vendor| vendor.has_store_api() && !site.is_adopted_at(vendor);
        let Some(vendor) = merchant.till_vendor()?.filter(keeps_it) else {
            return self.save_here(site, wish).await;
        };

        let account = vendor.account();
        let unnamed = merchant.terminal_keys.unnamed_account(&site, vendor).await?;

        // A site from the direct route, or from a former account, is registered when next used.
        let needs_work = |site: &Site| {
            let is_registered = site.registration_under(&account, &unnamed).is_some();
            Ok(wish.applied_to(site, world.now())? != *site || !is_registered)
        };
        let site = match take_turn((store, world), site, needs_work).await? {
            Turn::Taken(site) => site,
            Turn::Spared(site) => return Ok(site),
        };
        let wanted = wish.applied_to(&site, world.now())?;
        let parent = wish.store.map(|store| store.upstream.as_ref().ok_or_else(not_registered));
        let push =
            Push { merchant: &merchant, vendor, wanted: &wanted, store: parent.transpose()? };
        let former = site.account_or(&unnamed).filter(|former| **former != account).cloned();
        if let Some(former) = &former {
            self.keep_former(&site, former).await?;
        }
        let replaced = site.upstream.clone();
        let pushed = match replaced.as_ref().filter(|_| former.is_none()) {
            Some(upstream) => push.update(&upstream.id, &site).await.map(|()| None),
            None => push.create().await.map(Some),
        };
        let saved = store.modify(site, |site| {
            site.leased_until = None;
            if let Some((upstream, keys)) = pushed.clone()?.filter(|_| site.upstream == replaced) {
                (site.upstream, site.keys) = (Some(upstream), keys);
                site.account = Some(account.clone());
                site.has_changed_account |= former.is_some();
            }
            Ok::<_, Error>(grant(site)?)
        });
        let (site, granted) = saved.await?;
        granted.map(|()| site)
    }

    pub(super) async fn save_here(
        &self,
        site: Stored<Site>,
        wish: Wish<'_>,
    ) -> Result<Stored<Site>> {
        let now = self.gateway.world.now();
        let grant = |site: &mut Site| wish.applied_to(site, now).map(|new| *site = new);
        let (site, granted) = self.gateway.store.modify(site, grant).await?;
        Ok(granted.map(|()| site)?)
    }

    /// A terminal's key is what the trades that it made are queried and refunded with.
    pub(super) async fn keep_former(&self, site: &Site, account: &AccountId) -> Result<()> {
        match site.keys {
            Some(_) => self.gateway.store.overwrite(site.former_at(account)).await,
            None => Ok(()),
        }
    }
}

/// A site on its way to Shouqianba.
struct Push<'a> {
    merchant: &'a Merchant,
    vendor: &'a Vendor,
    wanted: &'a Site,
    /// For a terminal, its store there.
    store: Option<&'a Registration>,
}

impl Push<'_> {
    async fn create(&self) -> Result<Created> {
        match self.create_once().await {
            Err(Error::Channel(ChannelError::Unknown(_))) => self.create_once().await,
            answer => answer,
        }
    }

    /// Under a fresh number, since a site whose reply was lost can neither be found nor made again.
    async fn create_once(&self) -> Result<Created> {
        let Push { merchant, vendor, wanted, store } = *self;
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
        let Push { vendor, wanted, .. } = *self;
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
