//! A merchant's settings and its accounts, present and retired.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::OnceCell;

use super::channel_account::ClientContext;
use super::retired::AccountArchive;
use super::sites::TerminalKeyStore;
use super::{ChannelAccount, MerchantSettings, PosRoute};
use crate::channels::{Check, Client, Shouqianba, Vendor, Wechat};
use crate::error::{Error, Result};
use crate::model::{AccountId, ChannelId, MerchantId};

use crate::time::Timestamp;
use crate::world::World;

/// A function can go on using an account for this long after it is retired: its cache of the
/// settings, the rest of `apply`, and a clock that differs.
const RETIREMENT_LAG: Duration = Duration::from_mins(10);

pub struct Merchant {
    pub id: MerchantId,
    pub settings: MerchantSettings,
    pub(crate) terminal_keys: Arc<TerminalKeyStore>,
    context: ClientContext,
    present: Vec<Arc<ChannelAccount>>,
    archive: AccountArchive,
    /// The retired accounts, oldest first. They are read on first use, because most requests never
    /// need them.
    retired: OnceCell<Vec<Arc<ChannelAccount>>>,
}

impl Merchant {
    pub(super) fn new(
        id: MerchantId,
        settings: MerchantSettings,
        archive: AccountArchive,
        public_url: &str,
        world: &World,
    ) -> Merchant {
        let terminal_keys =
            Arc::new(TerminalKeyStore::new(id.clone(), archive.clone(), world.clone()));
        let context = ClientContext {
            merchant: id.clone(),
            public_url: public_url.to_owned(),
            terminal_keys: terminal_keys.clone(),
            world: world.clone(),
        };
        let present = ChannelId::ALL.into_iter().filter_map(|channel| {
            let account = settings.account(channel)?;
            Some(ChannelAccount::new((channel, account.id()), Some(account), None, &context))
        });
        let (present, retired) = (present.collect(), OnceCell::new());
        Merchant { id, settings, terminal_keys, context, present, archive, retired }
    }

    /// The address at which the outside world reaches one of the gateway's paths.
    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.context.public_url)
    }

    /// For calls on the merchant's behalf. It trusts the deployment's `tls_roots` too.
    pub fn world(&self) -> &World {
        &self.context.world
    }

    /// Makes a harmless query, which succeeds only if both sides accept the other's signature.
    pub async fn check_credentials(&self, channel: ChannelId) -> Result<()> {
        Ok(self.account(channel)?.client()?.channel().check_credentials().await?)
    }

    /// Tries each of the account's settings that can be tried without moving money.
    pub async fn check_account(&self, channel: ChannelId) -> Result<Vec<Check>> {
        Ok(self.account(channel)?.client()?.channel().check_settings().await)
    }

    /// Whether [`Merchant::wechat_open_id`] has the secret that it needs.
    pub fn can_identify_wechat_payers(&self) -> bool {
        self.settings.wechat.as_ref().is_some_and(|account| account.app_secret.is_some())
    }

    /// Where WeChat's browser is sent in order to come back to `redirect_uri` with a code.
    pub fn wechat_authorize_url(&self, redirect_uri: &str, state: &str) -> Result<String> {
        Ok(self.wechat()?.authorize_url(redirect_uri, state))
    }

    /// Exchanges that code for the payer's openid. A code works only once.
    pub async fn wechat_open_id(&self, code: &str) -> Result<String> {
        Ok(self.wechat()?.open_id(code).await?)
    }

    /// Exchanges a login code from one of the merchant's apps for the payer's id in that app.
    pub async fn identify_payer(
        &self,
        channel: ChannelId,
        app_id: &str,
        code: &str,
    ) -> Result<String> {
        Ok(self.account(channel)?.client()?.channel().identify_payer(app_id, code).await?)
    }

    /// The account that takes new payments.
    pub(crate) fn account(&self, channel: ChannelId) -> Result<&Arc<ChannelAccount>> {
        self.present.iter().find(|it| it.channel == channel).ok_or(Error::NoAccount(channel))
    }

    /// The account, present or retired, that has the trades recorded under `id`.
    pub(crate) async fn account_with(
        &self,
        channel: ChannelId,
        id: &AccountId,
    ) -> Result<Option<Arc<ChannelAccount>>> {
        Ok(match self.account(channel) {
            Ok(present) if present.owns(id) => Some(present.clone()),
            _ => self.retired_at(channel).await?.find(|account| account.owns(id)),
        })
    }

    /// Every account that a trade opened at `moment` could be at, forgotten ones too. Oldest first.
    pub(crate) async fn accounts_since(
        &self,
        channel: ChannelId,
        moment: Timestamp,
    ) -> Result<Vec<Arc<ChannelAccount>>> {
        let retired = self.retired_at(channel).await?;
        let retired =
            retired.filter(|it| it.retired_at.is_some_and(|at| moment <= at + RETIREMENT_LAG));
        Ok(retired.chain(self.account(channel).cloned()).collect())
    }

    /// The retired accounts whose keys are still kept, newest first.
    pub(crate) async fn retired_accounts(
        &self,
        channel: ChannelId,
    ) -> Result<Vec<Arc<ChannelAccount>>> {
        Ok(self.retired_at(channel).await?.rev().filter(|it| it.settings().is_ok()).collect())
    }

    /// The accounts that can be called, the present one first.
    pub(crate) async fn usable_accounts(
        &self,
        channel: ChannelId,
    ) -> Result<Vec<Arc<ChannelAccount>>> {
        let present = self.account(channel).cloned().into_iter();
        Ok(present.chain(self.retired_accounts(channel).await?).collect())
    }

    /// The channels at which the merchant has a usable account to reconcile.
    pub(crate) async fn channels_to_reconcile(&self) -> Result<Vec<ChannelId>> {
        let mut channels = Vec::new();
        for channel in ChannelId::ALL {
            if !self.usable_accounts(channel).await?.is_empty() {
                channels.push(channel);
            }
        }
        Ok(channels)
    }

    /// The vendor at which the merchant's stores and terminals are registered. `None` on the direct
    /// route.
    pub(crate) fn till_vendor(&self) -> Result<Option<&Vendor>> {
        if self.settings.pos.as_ref().is_none_or(|pos| pos.route == PosRoute::Direct) {
            return Ok(None);
        }
        match self.account(ChannelId::Shouqianba)?.client()? {
            Client::Shouqianba(client) => Ok(Some(&client.vendor)),
            _ => Err(Error::NoAccount(ChannelId::Shouqianba)),
        }
    }

    /// The client that the merchant's tills go through, if they do.
    pub(crate) fn shouqianba(&self) -> Option<&Shouqianba> {
        self.settings.pos.as_ref().filter(|pos| pos.route == PosRoute::Shouqianba)?;
        match self.account(ChannelId::Shouqianba).ok()?.client() {
            Ok(Client::Shouqianba(client)) => Some(client),
            _ => None,
        }
    }

    fn wechat(&self) -> Result<&Wechat> {
        match self.account(ChannelId::Wechat)?.client()? {
            Client::Wechat(client) => Ok(client),
            _ => Err(Error::NoAccount(ChannelId::Wechat)),
        }
    }

    async fn retired_at(
        &self,
        channel: ChannelId,
    ) -> Result<impl DoubleEndedIterator<Item = Arc<ChannelAccount>>> {
        let all = self.retired.get_or_try_init(|| self.read_retired()).await?;
        Ok(all.iter().filter(move |account| account.channel == channel).cloned())
    }

    async fn read_retired(&self) -> Result<Vec<Arc<ChannelAccount>>> {
        let mut accounts = Vec::new();
        for (retired, settings) in self.archive.open(&self.id).await? {
            let present = self.settings.account(retired.channel);
            let is_back = present.as_ref().is_some_and(|present| match &settings {
                Some(settings) => present.takes_over(settings),
                None => present.owns(&retired.id),
            });
            if !is_back {
                let settings = settings.map(|settings| settings.with_keys_of(present));
                let (name, retired_at) = ((retired.channel, retired.id), Some(retired.retired_at));
                accounts.push(ChannelAccount::new(name, settings, retired_at, &self.context));
            }
        }
        Ok(accounts)
    }
}
