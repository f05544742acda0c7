//! Stores and terminals, by the merchant's own numbers, and what Shouqianba knows them as.

mod adopting;
mod change;
mod saving;

use std::sync::Arc;

pub use adopting::{Adoption, KeySource};
use change::{ChangeKind, SiteChange};
use futures_util::TryStreamExt;

use crate::error::{Error, Result};
use crate::gateway::Gateway;
use crate::merchants::Merchant;
pub use crate::merchants::sites::{Profile, Site, SiteKind, TerminalSecrets};
use crate::model::{ChannelError, MerchantId, Refusal, RefusalKind};
use crate::store::{Index, Page, PageCollector, Paging, Stored};
use crate::time::Timestamp;

/// One merchant's stores and terminals.
pub struct Tills<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
}

/// A store or a terminal as a request describes it.
#[derive(Clone, Debug)]
pub struct SiteDescription {
    pub number: String,
    pub profile: Profile,
}

impl Gateway {
    pub fn tills<'a>(&'a self, merchant: &'a MerchantId) -> Tills<'a> {
        Tills { gateway: self, merchant }
    }
}

impl Tills<'_> {
    pub async fn get(&self, kind: SiteKind, number: &str) -> Result<Option<Stored<Site>>> {
        Ok(Some(self.load(kind, number).await?).filter(|site| site.exists()))
    }

    /// Newest first.
    pub async fn list(&self, kind: SiteKind, paging: Paging) -> Result<Page<Site>> {
        let store = &self.gateway.store;
        let listed =
            store.list_all(Index::List, kind.list().partitions(self.merchant), Timestamp::ALL);
        let Page { items, total } = PageCollector::keys(listed, paging).await?;
        let items = store.get_each(items).map_ok(Stored::into_inner).try_collect().await?;
        Ok(Page { items, total })
    }

    /// Creates a terminal in `store` or, with none, a store. A number that is taken is denied.
    pub async fn create(&self, new: &SiteDescription, store: Option<Stored<Site>>) -> Result<Site> {
        let kind = if store.is_some() { SiteKind::Terminal } else { SiteKind::Store };
        self.edit(self.load(kind, &new.number).await?, ChangeKind::Create, &new.profile, store)
            .await
    }

    /// Replaces the fields that `profile` has. A terminal moves to `store`, if one is given.
    pub async fn update(
        &self,
        site: Stored<Site>,
        profile: &Profile,
        store: Option<Stored<Site>>,
    ) -> Result<Site> {
        let store = match (store, &site.store) {
            (None, Some(number)) => Some(self.load(SiteKind::Store, number).await?),
            (store, _) => store,
        };
        self.edit(site, ChangeKind::Update, profile, store).await
    }

    /// Makes a terminal ready for a sale: creates it and its store if they are new, moves it if it
    /// was elsewhere, and checks it in. Usually this is two reads, side by side, and nothing more.
    pub async fn prepare(
        &self,
        terminal: &SiteDescription,
        store: &SiteDescription,
    ) -> Result<Site> {
        let (known_terminal, known_store) = tokio::try_join!(
            self.load(SiteKind::Terminal, &terminal.number),
            self.load(SiteKind::Store, &store.number),
        )?;
        let store = self.use_store(known_store, &store.profile, &known_terminal).await?;
        let change = SiteChange {
            kind_of_change: ChangeKind::Use,
            profile: &terminal.profile,
            store: Some(&store),
        };
        let terminal = self.save(known_terminal, change).await?;
        let merchant = self.merchant().await?;
        if let Some(vendor) = merchant.till_vendor()? {
            if !merchant.terminal_keys.is_registered(&terminal, vendor).await? {
                return Err(not_activated());
            }
            // The check-in is done now, so that it does not use up the payer's time to confirm.
            merchant.terminal_keys.prepare(vendor, terminal.clone(), None).await?;
        }
        Ok(terminal.into_inner())
    }

    /// A terminal's keys at Shouqianba, if it has any.
    pub async fn secrets(&self, terminal: &Site) -> Result<Option<TerminalSecrets>> {
        if terminal.keys.is_none() {
            return Ok(None);
        }
        self.merchant().await?.terminal_keys.open(terminal).await.map(Some)
    }

    async fn edit(
        &self,
        site: Stored<Site>,
        kind_of_change: ChangeKind,
        profile: &Profile,
        store: Option<Stored<Site>>,
    ) -> Result<Site> {
        let store = match store {
            Some(store) => Some(self.use_store(store, &Profile::new(), &site).await?),
            None => None,
        };
        Ok(self
            .save(site, SiteChange { kind_of_change, profile, store: store.as_deref() })
            .await?
            .into_inner())
    }

    /// Saves a terminal's store. If the terminal was activated or imported, the store is not
    /// registered at Shouqianba.
    async fn use_store(
        &self,
        store: Stored<Site>,
        profile: &Profile,
        terminal: &Site,
    ) -> Result<Stored<Site>> {
        let change = SiteChange { kind_of_change: ChangeKind::Use, profile, store: None };
        match self.merchant().await?.till_vendor()? {
            Some(vendor) if terminal.is_adopted_at(vendor) => {
                self.save_locally(store, change).await
            }
            _ => self.save(store, change).await,
        }
    }

    async fn load(&self, kind: SiteKind, number: &str) -> Result<Stored<Site>> {
        self.gateway.store.get_or(Site::blank(self.merchant, kind, number)).await
    }

    async fn merchant(&self) -> Result<Arc<Merchant>> {
        self.gateway.merchants.get(self.merchant).await
    }
}

/// The error that Shouqianba gives for a terminal without a key.
fn not_activated() -> Error {
    let (code, message) =
        ("UPAY_TERMINAL_STATUS_ABNORMAL", "activate or import the terminal first");
    ChannelError::Refused(Refusal::new(RefusalKind::Credentials, code, message)).into()
}
