//! Terminals' keys at Shouqianba: sealed in the table, and traded for new ones once a day.

use std::time::Duration;
use tokio::sync::OnceCell;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::lease::{Lease, acquire_lease};
use super::{Site, SiteKind};
use crate::channels::{Signer, TerminalKeys, Vendor};
use crate::error::{Error, Result};
use crate::merchants::cache::Cache;
use crate::merchants::{AccountArchive, Sealed};
use crate::model::{AccountId, ChannelId, MerchantId, Order, TradeNo};
use crate::secret::Secret;
use crate::store::layout::order_key;
use crate::store::{Record, Stored};
use crate::time::{Day, Timestamp};
use crate::world::World;

/// After a failed check-in, sales go on for this long under the old key without another try.
const RETRY_GAP: Duration = Duration::from_mins(1);
const CACHE_LIFETIME: Duration = Duration::from_hours(1);
const CACHED_SIGNERS: usize = 1000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SealedKeys {
    sealed: Sealed,
    pub(crate) issued_at: Timestamp,
    failed_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TerminalSecrets {
    pub current: Secret,
    pub last: Option<Secret>,
}

impl SealedKeys {
    fn are_due(&self, now: Timestamp) -> bool {
        self.issued_at.day() < now.day() && self.failed_at.is_none_or(|at| at + RETRY_GAP <= now)
    }
}

/// Keeps the keys of one merchant's terminals.
pub(crate) struct TerminalKeyStore {
    merchant: MerchantId,
    archive: AccountArchive,
    world: World,
    /// By account and terminal, with the day of issue.
    signers: Cache<(AccountId, String), (Signer, Day)>,
    /// The first account that the merchant had, if it has had another since.
    first_account: OnceCell<Option<AccountId>>,
}

impl TerminalKeyStore {
    pub(crate) fn new(
        merchant: MerchantId,
        archive: AccountArchive,
        world: World,
    ) -> TerminalKeyStore {
        let (signers, first_account) =
            (Cache::new(CACHE_LIFETIME, CACHED_SIGNERS), OnceCell::new());
        TerminalKeyStore { merchant, archive, world, signers, first_account }
    }

    /// The account of a site that release 1.0 stored without one. That release registered each site
    /// only once, so it is the merchant's first account.
    pub(crate) async fn default_account(&self, site: &Site, vendor: &Vendor) -> Result<AccountId> {
        if site.account.is_some() || site.upstream.is_none() {
            return Ok(vendor.account());
        }
        let read = || self.archive.first(&self.merchant, ChannelId::Shouqianba);
        Ok(self
            .first_account
            .get_or_try_init(read)
            .await?
            .clone()
            .unwrap_or_else(|| vendor.account()))
    }

    /// The terminal's registration under this vendor's account: its present one, or a former one.
    async fn load(&self, vendor: &Vendor, number: &str) -> Result<Stored<Site>> {
        let blank = Site::blank(&self.merchant, SiteKind::Terminal, number);
        let terminal = self.archive.store.get_or(blank.clone()).await?;
        if self.is_under(&terminal, vendor).await? {
            return Ok(terminal);
        }
        self.archive.store.get_or(blank.former_at(&vendor.account())).await
    }

    pub(crate) async fn is_registered(&self, site: &Site, vendor: &Vendor) -> Result<bool> {
        Ok(site.upstream.is_some() && self.is_under(site, vendor).await?)
    }

    async fn is_under(&self, site: &Site, vendor: &Vendor) -> Result<bool> {
        let default_account = self.default_account(site, vendor).await?;
        Ok(*site.account.as_ref().unwrap_or(&default_account) == vendor.account())
    }

    pub(crate) async fn seal(
        &self,
        terminal: &Site,
        secrets: &TerminalSecrets,
    ) -> Result<SealedKeys> {
        let sealed = self.archive.vault.seal(&terminal.key().pk, secrets).await?;
        Ok(SealedKeys { sealed, issued_at: self.world.now(), failed_at: None })
    }

    pub(crate) async fn open(&self, terminal: &Site) -> Result<TerminalSecrets> {
        let keys = terminal.keys.as_ref().ok_or_else(not_registered)?;
        self.archive.vault.open(&terminal.key().pk, &keys.sealed).await
    }

    /// Checks the terminal in if its key is from an earlier day, or is the `rejected` one.
    pub(crate) async fn prepare(
        &self,
        vendor: &Vendor,
        terminal: Stored<Site>,
        rejected: Option<&Signer>,
    ) -> Result<Signer> {
        let stored = self.signer_of(&terminal).await?;
        let is_rejected = rejected.is_some_and(|rejected| rejected.is(&stored));
        let bad_keys = terminal.keys.clone().filter(|_| is_rejected);
        let registration = terminal.upstream.clone();
        let is_still_registered = |terminal: &Site| {
            let moved = || Error::Unavailable("the terminal has moved to another account".into());
            (terminal.upstream == registration).then_some(()).ok_or_else(moved)
        };
        let is_due = |terminal: &Site| {
            is_still_registered(terminal)?;
            let keys = terminal.keys.as_ref().ok_or_else(not_registered)?;
            Ok(keys.are_due(self.world.now()) || Some(keys) == bad_keys.as_ref())
        };
        let terminal =
            match acquire_lease((&self.archive.store, &self.world), terminal, is_due).await? {
                Lease::Acquired(terminal) => self.check_in(vendor, terminal).await?,
                Lease::NotNeeded(terminal) => terminal,
            };
        let signer = self.signer_of(&terminal).await?;
        let issued_on = terminal.checked_in_at().unwrap_or_default().day();
        is_still_registered(&terminal)?;
        let name = (vendor.account(), terminal.number.clone());
        Ok(self.signers.insert(name, (signer, issued_on), self.world.now()).0)
    }

    /// The new key is stored before anything is signed with it.
    async fn check_in(&self, vendor: &Vendor, terminal: Stored<Site>) -> Result<Stored<Site>> {
        let old = self.signer_of(&terminal).await?;
        let upstream = terminal.upstream.as_ref().ok_or_else(not_registered)?;
        // The first release did not store the device.
        let device_id = upstream.device_id.clone().unwrap_or_else(|| terminal.own_device_id());
        let issued = match vendor.check_in(&old, &device_id).await {
            Ok(key) => Some(key),
            Err(error) => {
                tracing::warn!(terminal = terminal.sn(), %error, "a check-in failed");
                // This check-in or an earlier one may have succeeded with its reply lost.
                let latest = match upstream.adopted_by {
                    None => vendor.terminal_key(&upstream.id).await.ok(),
                    Some(_) => None,
                };
                latest.filter(|key| key.expose() != old.key.expose())
            }
        };
        let secrets = issued.map(|current| TerminalSecrets { current, last: Some(old.key) });
        let renewed = match secrets {
            Some(secrets) => Some(self.seal(&terminal, &secrets).await?),
            None => None,
        };
        let failed = |keys| SealedKeys { failed_at: Some(self.world.now()), ..keys };
        let registration = terminal.upstream.clone();
        let stored = self.archive.store.modify(terminal, |terminal| {
            if terminal.upstream == registration {
                terminal.leased_until = None;
                terminal.keys = renewed.clone().or(terminal.keys.take().map(failed));
            }
        });
        Ok(stored.await?.0)
    }

    async fn signer_of(&self, terminal: &Site) -> Result<Signer> {
        let sn = terminal.upstream_sn().ok_or_else(not_registered)?.to_owned();
        Ok(Signer { sn, key: self.open(terminal).await?.current })
    }
}

#[async_trait]
impl TerminalKeys for TerminalKeyStore {
    async fn signer(
        &self,
        vendor: &Vendor,
        terminal: &str,
        rejected: Option<&Signer>,
    ) -> Result<Signer> {
        let now = self.world.now();
        match self.signers.fresh(&(vendor.account(), terminal.to_owned()), now) {
            Some((signer, issued_on)) if issued_on == now.day() && rejected.is_none() => Ok(signer),
            _ => self.prepare(vendor, self.load(vendor, terminal).await?, rejected).await,
        }
    }

    async fn terminal_of(&self, vendor: &Vendor, trade_number: &str) -> Result<Option<String>> {
        let Some(number) = TradeNo::parse(trade_number) else { return Ok(None) };
        let order = self.archive.store.get::<Order>(&order_key(&number.order())).await?;
        let order = order.filter(|order| order.merchant == self.merchant);
        let context = order.as_ref().and_then(|it| it.attempt(&number)).map(|it| &it.trade.context);
        let context =
            context.filter(|it| it.account.as_ref().is_none_or(|id| *id == vendor.account()));
        let Some(till) = context.and_then(|context| context.till.as_ref()) else { return Ok(None) };
        Ok(self.load(vendor, &till.terminal).await?.upstream_sn().map(str::to_owned))
    }
}

pub(crate) fn not_registered() -> Error {
    Error::Internal("the store or terminal is not registered at Shouqianba".into())
}
