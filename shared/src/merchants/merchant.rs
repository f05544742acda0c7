//! A merchant at work: its settings and its channel clients.

use std::sync::{Arc, OnceLock};

use super::{AccountError, MerchantSettings, PosRoute};
use crate::channels::{Alipay, Channel, Shouqianba, Vendor, Wechat};
use crate::error::{Error, Result};
use crate::model::{ChannelError, ChannelId, MerchantId, Outcome, Trade};
use crate::tills::KeyKeeper;
use crate::world::World;

type Client<C> = OnceLock<Result<C, AccountError>>;

pub struct Merchant {
    pub id: MerchantId,
    pub settings: MerchantSettings,
    pub(crate) terminal_keys: Arc<KeyKeeper>,
    public_url: String,
    world: World,
    // Each is made on first use, since parsing keys takes time.
    wechat: Client<Wechat>,
    alipay: Client<Alipay>,
    shouqianba: Client<Shouqianba>,
}

impl Merchant {
    pub(super) fn new(
        id: MerchantId,
        settings: MerchantSettings,
        terminal_keys: KeyKeeper,
        public_url: &str,
        world: &World,
    ) -> Merchant {
        Merchant {
            id,
            settings,
            terminal_keys: Arc::new(terminal_keys),
            public_url: public_url.to_owned(),
            world: world.clone(),
            wechat: OnceLock::new(),
            alipay: OnceLock::new(),
            shouqianba: OnceLock::new(),
        }
    }

    /// The address at which the outside world reaches one of the gateway's paths.
    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.public_url)
    }

    /// Makes a harmless query, which succeeds only if both sides accept the other's signature.
    pub async fn check_credentials(&self, channel: ChannelId) -> Result<()> {
        Ok(self.channel(channel)?.check_credentials().await?)
    }

    /// Where WeChat's browser is sent in order to come back to `redirect_uri` with a code.
    pub fn wechat_authorize_url(&self, redirect_uri: &str, state: &str) -> Result<String> {
        Ok(self.wechat()?.authorize_url(redirect_uri, state))
    }

    /// Trades that code, once, for the payer's openid.
    pub async fn wechat_open_id(&self, code: &str) -> Result<String> {
        Ok(self.wechat()?.open_id(code).await?)
    }

    pub(crate) fn channel(&self, channel: ChannelId) -> Result<&dyn Channel> {
        match channel {
            ChannelId::Wechat => Ok(self.wechat()?),
            ChannelId::Alipay => Ok(self.alipay()?),
            ChannelId::Shouqianba => Ok(self.shouqianba()?),
        }
    }

    /// For what is already stored. With the account gone its fate is unknown, and not refused.
    pub(crate) fn channel_of(&self, trade: &Trade) -> Outcome<&dyn Channel> {
        self.channel(trade.channel).map_err(|error| ChannelError::Unknown(error.to_string()))
    }

    pub(crate) fn wechat(&self) -> Result<&Wechat> {
        client(ChannelId::Wechat, &self.settings.wechat, &self.wechat, |account| {
            let (payments, refunds) = (self.webhook("wechat"), self.webhook("wechat-refund"));
            Wechat::new(account, payments, refunds, self.world.clone())
        })
    }

    pub(crate) fn alipay(&self) -> Result<&Alipay> {
        client(ChannelId::Alipay, &self.settings.alipay, &self.alipay, |account| {
            Alipay::new(account, self.webhook("alipay"), self.world.clone())
        })
    }

    /// Where the merchant's stores and terminals are registered, unless they live only here.
    pub(crate) fn till_vendor(&self) -> Result<Option<&Vendor>> {
        match self.settings.pos.as_ref().map(|pos| pos.route) {
            Some(PosRoute::Shouqianba) => Ok(Some(&self.shouqianba()?.vendor)),
            Some(PosRoute::Direct) | None => Ok(None),
        }
    }

    fn shouqianba(&self) -> Result<&Shouqianba> {
        client(ChannelId::Shouqianba, &self.settings.shouqianba, &self.shouqianba, |account| {
            let keys = self.terminal_keys.clone();
            Shouqianba::new(account, self.webhook("shouqianba"), keys, self.world.clone())
        })
    }

    fn webhook(&self, name: &str) -> String {
        self.url(&format!("/webhooks/{name}/{}", self.id))
    }
}

fn client<'a, A, C>(
    channel: ChannelId,
    account: &Option<A>,
    client: &'a Client<C>,
    make: impl FnOnce(&A) -> Result<C, AccountError>,
) -> Result<&'a C> {
    let account = account.as_ref().ok_or(Error::NoAccount(channel))?;
    let made = client.get_or_init(|| make(account)).as_ref();
    made.map_err(|error| Error::Internal(format!("{channel}.{error}")))
}
