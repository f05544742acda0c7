//! WeChat Pay: version 3 for everything but barcodes, which use version 2.

mod account;
mod barcode;
mod bill;
mod bill_format;
mod callback;
mod checks;
mod codes;
mod keys;
mod oauth;
mod payments;
mod provider;
mod refunds;
mod reply;
mod settings;
mod signature;
#[cfg(test)]
mod tests;
mod transfers;
mod v2;
mod v3;

use async_trait::async_trait;

use self::account::Account;
use self::barcode::Reversal;
pub(super) use self::bill_format::FORMAT as BILL_FORMAT;
pub use self::provider::{WechatProvider, WechatSubMerchant};
use self::reply::Reply;
pub use self::settings::{WechatAccount, WechatApp};
use self::signature::Stamp;
pub(super) use self::transfers::check_transfer;
use super::bills::{BillAvailability, FetchError};
use super::wire::{self, unknown};
use super::{BadCallback, Callback, Channel, Check, CheckResult, RefundCall};
use crate::channels::{AccountError, TransferCall};
use crate::model::{
    AppKind, EncryptedName, Launch, Outcome, RefundProgress, RefusalKind, Scene, Trade, TradeState,
    Transfer, TransferState,
};
use crate::time::{Day, Timestamp};
use crate::world::World;

pub(crate) struct Wechat {
    client: v3::Client,
    payment_notify_url: String,
    refund_notify_url: String,
}

impl Wechat {
    /// Keep the client: it holds the parsed keys and the downloaded certificates.
    pub(crate) fn new(
        account: &WechatAccount,
        payment_notify_url: String,
        refund_notify_url: String,
        world: World,
    ) -> Result<Wechat, AccountError> {
        let client = v3::Client::new(Account::read(account)?, world);
        Ok(Wechat { client, payment_notify_url, refund_notify_url })
    }

    /// Where to send a payer's browser, so that it comes back with a code for [`Wechat::open_id`].
    pub(crate) fn authorize_url(&self, redirect_uri: &str, state: &str) -> String {
        oauth::authorize_url(self.account(), redirect_uri, state)
    }

    pub(crate) async fn open_id(&self, code: &str) -> Outcome<String> {
        let Account { app_id, app_secret, .. } = self.account();
        let secret = app_secret.clone().ok_or_else(|| wire::not_sent("app_secret is not set"))?;
        let app = WechatApp {
            app_id: app_id.clone(),
            kind: AppKind::ServiceAccount,
            secret: Some(secret),
        };
        self.open_id_in(&app, code).await
    }

    async fn open_id_in(&self, app: &WechatApp, code: &str) -> Outcome<String> {
        let request = oauth::token_request(self.account(), app, code)?;
        let response = wire::send(&self.client.world, request, None).await?;
        oauth::read_open_id(&wire::body_of_200(response)?)
    }

    fn account(&self) -> &Account {
        &self.client.account
    }

    async fn call_v2(&self, app_id: &str, call: v2::Call) -> Outcome<v2::Reply> {
        let (account, world) = (self.account(), &self.client.world);
        let v2 = account.v2.as_ref();
        let lack = "barcode payments need api_v2_key and certificate";
        let v2 = v2.ok_or_else(|| wire::refused(RefusalKind::Credentials, "NOT_SENT", lack))?;
        let identity = call.needs_certificate().then(|| v2.identity.clone());
        let request = call.sign(account, app_id, v2.key.expose(), Stamp::new(world).nonce)?;
        let body = wire::body_of_200(wire::send(world, request, identity).await?)?;
        v2::Reply::read(account, v2.key.expose(), &body)
    }

    async fn query_barcode(&self, app_id: &str, number: &str) -> Outcome<TradeState> {
        barcode::read_query(number, &self.call_v2(app_id, barcode::query(number)).await?)
    }

    async fn reverse(&self, app_id: &str, number: &str) -> Outcome<TradeState> {
        match barcode::read_reverse(&self.call_v2(app_id, barcode::reverse(number)).await?)? {
            Reversal::Done(state) => Ok(state),
            Reversal::Declined(refusal) => match self.query_barcode(app_id, number).await {
                Ok(state @ (TradeState::Closed(_) | TradeState::Absent)) => Ok(state),
                Ok(_) => Err(refusal),
                Err(error) => Err(unknown(format!("{refusal}; then {error}"))),
            },
        }
    }
}

#[async_trait]
impl Channel for Wechat {
    /// Reads an event of a payment, a refund or a payout.
    async fn read_callback(
        &self,
        headers: &http::HeaderMap,
        body: &[u8],
    ) -> Result<Callback, BadCallback> {
        self.client.verify_callback(headers, body).await.map_err(BadCallback)?;
        callback::read(self.account(), body).map_err(BadCallback)
    }

    fn connect_early(&self, _: &Scene) {
        self.client.world.connect_early(&self.account().pay_url("/"));
    }

    async fn create(&self, trade: &Trade) -> Outcome<Launch> {
        let call = payments::create(self.account(), trade, &self.payment_notify_url)?;
        // Nobody can pay a trade whose launch parameters we never got, so even an unsigned refusal
        // is safe to trust.
        let reply = Reply { is_trusted: true, ..self.client.call(call).await? };
        payments::read_launch(self.account(), trade, &reply, &Stamp::new(&self.client.world))
    }

    async fn identify_payer(&self, app_id: &str, code: &str) -> Outcome<String> {
        let app = self.account().apps.iter().find(|app| app.app_id == app_id);
        self.open_id_in(app.ok_or_else(|| wire::not_sent("no such app"))?, code).await
    }

    async fn charge(&self, trade: &Trade, barcode: &str) -> Outcome<TradeState> {
        let app_id = self.account().app_id_for(trade);
        barcode::read_charge(trade, &self.call_v2(app_id, barcode::charge(trade, barcode)).await?)
    }

    async fn query(&self, trade: &Trade) -> Outcome<TradeState> {
        let number = trade.number.as_str();
        if trade.scene == Scene::Barcode {
            return self.query_barcode(self.account().app_id_for(trade), number).await;
        }
        let reply = self.client.call(payments::query(self.account(), number)).await?;
        payments::read_query(self.account(), number, &reply)
    }

    async fn stop(&self, trade: &Trade) -> Outcome<TradeState> {
        if trade.scene == Scene::Barcode {
            return self.reverse(self.account().app_id_for(trade), trade.number.as_str()).await;
        }
        payments::read_close(&self.client.call(payments::close(self.account(), trade)).await?)
    }

    async fn refund(&self, refund: &RefundCall<'_>) -> Outcome<RefundProgress> {
        let call = refunds::create(self.account(), refund, &self.refund_notify_url);
        refunds::read(refund, &self.client.call(call).await?)
    }

    async fn query_refund(&self, refund: &RefundCall<'_>) -> Outcome<RefundProgress> {
        refunds::read_query(
            refund,
            &self.client.call(refunds::query(self.account(), refund)).await?,
        )
    }

    async fn encrypt_name(&self, name: &str) -> Outcome<Option<EncryptedName>> {
        self.client.encrypt(name).await.map(Some)
    }

    async fn transfer(&self, call: &TransferCall<'_>) -> Outcome<TransferState> {
        let reply = self.client.call(transfers::create(call, &self.payment_notify_url)).await?;
        transfers::read_created(call.transfer, &reply)
    }

    async fn query_transfer(&self, transfer: &Transfer) -> Outcome<TransferState> {
        transfers::read_query(
            self.account(),
            transfer,
            &self.client.call(transfers::query(transfer)).await?,
        )
    }

    async fn cancel_transfer(&self, transfer: &Transfer) -> Outcome<TransferState> {
        transfers::read_cancelled(transfer, &self.client.call(transfers::cancel(transfer)).await?)
    }

    async fn bill(&self, day: Day, deadline: Timestamp) -> Result<BillAvailability, FetchError> {
        self.fetch_bill(day, deadline).await
    }

    async fn check_settings(&self) -> Vec<Check> {
        self.checks().await
    }

    async fn check_credentials(&self) -> Outcome<()> {
        let failed = self.checks().await.into_iter().find(|it| it.result == CheckResult::Failed);
        failed.map_or(Ok(()), |check| {
            Err(unknown(format!("{}: {}", check.subject, check.detail.unwrap_or_default())))
        })
    }
}
