//! Alipay, through `gateway.do` with RSA2, in public-key and certificate mode.

mod account;
mod bill;
mod bill_format;
mod checks;
mod codes;
mod envelope;
mod fields;
mod gateway;
mod login;
mod notification;
mod payments;
mod provider;
mod refunds;
mod reply;
mod request;
mod settings;
#[cfg(test)]
mod tests;
mod transfers;

use std::time::Duration;

use async_trait::async_trait;
use tokio::sync::Mutex;

use self::account::Account;
pub(super) use self::bill_format::FORMAT as BILL_FORMAT;
use self::codes::Meaning;
use self::gateway::Gateway;
use self::notification::Notification;
pub use self::provider::{AlipayProvider, AlipaySubMerchant};
use self::reply::Reply;
use self::request::Call;
pub use self::settings::{AlipayAccount, AlipayMiniProgram};
pub(super) use self::transfers::check_transfer;
use super::bills::{BillAvailability, FetchError};
use super::{BadCallback, Callback, Channel, Check, RefundCall, wire};
use crate::channels::{AccountError, TransferCall};
use crate::model::{
    Launch, Outcome, RefundProgress, RefusalKind, Scene, Trade, TradeState, Transfer, TransferState,
};
use crate::time::{Day, Timestamp};
use crate::world::World;

/// Anyone can send a notification. This is shorter than the 4 minutes before Alipay tries again.
const ROTATION_CHECK_GAP: Duration = Duration::from_mins(1);

pub(crate) struct Alipay {
    gateway: Gateway,
    notify_url: String,
    /// Their keys are parsed only for a login, which most requests never make.
    mini_programs: Vec<(String, AlipayAccount)>,
    /// Locked during a check, so that simultaneous notifications share one check.
    last_rotation_check_at: Mutex<Option<Timestamp>>,
}

impl Alipay {
    /// Keep the client: it holds the parsed keys and the downloaded certificates.
    pub(crate) fn new(
        account: &AlipayAccount,
        notify_url: String,
        world: World,
    ) -> Result<Alipay, AccountError> {
        let gateway = Gateway::new(Account::read(account)?, world);
        let mini_programs = account.as_mini_programs();
        Ok(Alipay { gateway, notify_url, mini_programs, last_rotation_check_at: Mutex::default() })
    }

    /// Opens a trade by calling Alipay. If Alipay says that the number is in use, that counts as a
    /// refusal unless a payer has opened the trade.
    async fn open_trade(&self, trade: &Trade, call: &Call) -> Outcome<Launch> {
        let reply = self.gateway.call(call).await?;
        if !reply.means(Meaning::QueryFirst) {
            return payments::read_launch(trade, &reply);
        }
        Err(match self.query(trade).await.map_err(|error| reply.unsettled(error))? {
            TradeState::Absent | TradeState::Closed(_) => reply.refusal(RefusalKind::Other),
            _ => reply.unsettled("a payer has the trade"),
        })
    }

    /// Queries a refund that Alipay refused for the trade's state, because an earlier send of the
    /// same refund may have caused that state.
    async fn query_first(&self, refund: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
        let unsettled = |error| reply.unsettled(error);
        match self.query_refund(refund).await.map_err(unsettled)? {
            RefundProgress::Absent => {
                // A refusal frees the amount, which staff may have refunded already. So the refusal
                // is reported only once Alipay answers a trade query, which lets their refund be
                // booked.
                self.query(refund.trade).await.map_err(unsettled)?;
                Err(reply.refusal(RefusalKind::Other))
            }
            found => Ok(found),
        }
    }

    /// Makes a call to learn Alipay's current certificate. A reply names its certificate, and a
    /// notification does not.
    async fn check_for_rotation(&self) {
        if self.gateway.account.certificates.is_none() {
            return;
        }
        let mut last_at = self.last_rotation_check_at.lock().await;
        let now = self.gateway.world.now();
        if last_at.is_some_and(|last_at| last_at.distance(now) < ROTATION_CHECK_GAP) {
            return;
        }
        *last_at = Some(now);
        if let Err(error) = self.check_credentials().await {
            tracing::warn!(%error, "cannot learn which certificate Alipay signs with");
        }
    }
}

#[async_trait]
impl Channel for Alipay {
    /// Reads any notification. The charset is taken from the signed body.
    async fn read_callback(
        &self,
        _headers: &http::HeaderMap,
        body: &[u8],
    ) -> Result<Callback, BadCallback> {
        let notification = Notification::parse(body).map_err(|why| BadCallback(why.into()))?;
        let is_signed = || notification.is_signed_by(&self.gateway.keys());
        if !is_signed() {
            self.check_for_rotation().await;
            if !is_signed() {
                return Err(BadCallback("the signature is wrong".into()));
            }
        }
        notification.read(&self.gateway.account).map_err(|error| BadCallback(error.to_string()))
    }

    fn connect_early(&self, scene: &Scene) {
        if matches!(scene, Scene::Qr | Scene::InWallet { .. } | Scene::Barcode) {
            self.gateway.world.connect_early(&self.gateway.account.gateway_url);
        }
    }

    async fn create(&self, trade: &Trade) -> Outcome<Launch> {
        let Gateway { account, world, .. } = &self.gateway;
        let call = payments::create(account, trade, &self.notify_url)?;
        // On the web and in an app, the payer's device delivers the request to Alipay.
        let query = || call.to_query(account, world.now());
        match trade.scene {
            Scene::Qr | Scene::InWallet { .. } => self.open_trade(trade, &call).await,
            Scene::App => Ok(Launch::OrderString(query())),
            _ => Ok(Launch::Redirect(format!("{}?{}", account.gateway_url, query()))),
        }
    }

    async fn identify_payer(&self, app_id: &str, code: &str) -> Outcome<String> {
        let app = self.mini_programs.iter().find(|(id, _)| id == app_id).map(|(_, app)| app);
        let account = Account::read(app.ok_or_else(|| wire::not_sent("no such mini program"))?);
        let account = account.map_err(|error| wire::not_sent(&format!("mini_programs.{error}")))?;
        let gateway = Gateway::new(account, self.gateway.world.clone());
        login::read_payer_id(&gateway.call(&login::token(code)).await?)
    }

    async fn charge(&self, trade: &Trade, barcode: &str) -> Outcome<TradeState> {
        let call = payments::charge(&self.gateway.account, trade, barcode, &self.notify_url);
        payments::read_charge(trade, &self.gateway.call(&call).await?)
    }

    async fn query(&self, trade: &Trade) -> Outcome<TradeState> {
        let number = trade.number.as_str();
        payments::read_query(number, &self.gateway.call(&payments::query(number)).await?)
    }

    async fn stop(&self, trade: &Trade) -> Outcome<TradeState> {
        let reply = self.gateway.call(&payments::stop(trade)).await?;
        if let Some(state) = payments::read_stop(trade, &reply)? {
            return Ok(state);
        }
        match self.query(trade).await.map_err(|error| reply.unsettled(error))? {
            state @ (TradeState::Closed(_) | TradeState::Absent) => Ok(state),
            state @ TradeState::Paid(_) if !trade.is_reversible() => Ok(state),
            // The trade can no longer be cancelled, so only a refund can return the payment.
            TradeState::Paid(_) if reply.means(Meaning::QueryFirst) => {
                Err(reply.refusal(RefusalKind::Other))
            }
            TradeState::Paid(_) => Err(reply.unsettled("the trade is paid")),
            _ => Err(reply.unsettled("the trade is still open")),
        }
    }

    async fn refund(&self, refund: &RefundCall<'_>) -> Outcome<RefundProgress> {
        let reply = self.gateway.call(&refunds::create(refund)).await?;
        if reply.means(Meaning::QueryFirst) {
            return self.query_first(refund, &reply).await;
        }
        refunds::read(refund, &reply)
    }

    async fn query_refund(&self, refund: &RefundCall<'_>) -> Outcome<RefundProgress> {
        refunds::read_query(refund, &self.gateway.call(&refunds::query(refund)).await?)
    }

    async fn transfer(&self, call: &TransferCall<'_>) -> Outcome<TransferState> {
        transfers::read(call.transfer, &self.gateway.call(&transfers::create(call)).await?)
    }

    async fn query_transfer(&self, transfer: &Transfer) -> Outcome<TransferState> {
        transfers::read(transfer, &self.gateway.call(&transfers::query(transfer)).await?)
    }

    async fn bill(&self, day: Day, deadline: Timestamp) -> Result<BillAvailability, FetchError> {
        self.fetch_bill(day, deadline).await
    }

    async fn check_settings(&self) -> Vec<Check> {
        let Gateway { account, world, .. } = &self.gateway;
        let token = match &account.provider {
            Some(provider) => Some(self.gateway.call(&provider::token_query(provider)).await),
            None => None,
        };
        let token = token.map(|reply| provider::read_token_owner(&account.seller_id, &reply?));
        checks::all(account, self.check_credentials().await, token, world.now())
    }

    async fn check_credentials(&self) -> Outcome<()> {
        let number = wire::unused_number(&self.gateway.world);
        let reply = self.gateway.call(&payments::query(&number)).await?;
        reply.fail_on_unsigned_refusal()?;
        payments::read_query(&number, &reply).map(drop)
    }
}
