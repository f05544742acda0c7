//! Shouqianba, which takes payments for tills in any wallet. Each terminal signs with its own key.

mod codes;
mod lookup;
mod notification;
mod payments;
mod refunds;
mod reply;
mod settings;
mod sites;
mod terminals;
#[cfg(test)]
mod tests;
mod vendor;

use std::sync::Arc;

use async_trait::async_trait;
use serde_json::{Value, json};

use self::reply::Reply;
pub use self::settings::ShouqianbaAccount;
pub(crate) use self::sites::Registration;
pub(crate) use self::vendor::{Signer, Vendor};
use super::bills::{BillAvailability, FetchError};
use super::wire::{not_sent, unknown, unused_number};
use super::{BadCallback, Callback, Channel, Check, RefundCall};
use crate::channels::AccountError;
use crate::error::Result;
use crate::model::{ChannelError, Launch, Outcome, RefundProgress, Scene, Trade, TradeState};
use crate::time::{Day, Timestamp};
use crate::world::World;

const MAX_NOTIFY_URL_BYTES: usize = 128;

/// Where terminals' keys are kept.
#[async_trait]
pub(crate) trait TerminalKeys: Send + Sync {
    /// The current signer of the merchant's terminal. `rejected` is a signer that Shouqianba has
    /// just refused.
    async fn signer(
        &self,
        vendor: &Vendor,
        terminal: &str,
        rejected: Option<&Signer>,
    ) -> Result<Signer>;

    /// Shouqianba's number for the terminal of this trade, if the trade is at this vendor's account.
    async fn terminal_of(&self, vendor: &Vendor, trade_number: &str) -> Result<Option<String>>;
}

pub(crate) struct Shouqianba {
    pub(crate) vendor: Vendor,
    keys: Arc<dyn TerminalKeys>,
    /// `None` if it is too long to send. Polling then finds the payments.
    notify_url: Option<String>,
}

impl Shouqianba {
    pub(crate) fn new(
        account: &ShouqianbaAccount,
        notify_url: String,
        keys: Arc<dyn TerminalKeys>,
        world: World,
    ) -> Result<Shouqianba, AccountError> {
        let notify_url = (notify_url.len() <= MAX_NOTIFY_URL_BYTES).then_some(notify_url);
        Ok(Shouqianba { vendor: Vendor::new(account, world)?, keys, notify_url })
    }

    /// Makes a call about a trade as its terminal. `keyless` makes the error if that has no key.
    async fn call(
        &self,
        action: &str,
        trade: &Trade,
        mut fields: Value,
        keyless: fn(&str) -> ChannelError,
    ) -> Outcome<Reply> {
        let terminal = &trade.context.till.as_ref().ok_or_else(|| keyless("no till"))?.terminal;
        let number = trade.number.as_str();
        fields["client_sn"] = json!(number);
        let reply = self.call_as(terminal, action, fields, keyless).await?;
        reply.expect_no_other(number)?;
        Ok(reply)
    }

    /// Signs with the terminal's key, and once more with a newer key if that one is rejected.
    async fn call_as(
        &self,
        terminal: &str,
        action: &str,
        fields: Value,
        keyless: fn(&str) -> ChannelError,
    ) -> Outcome<Reply> {
        let signer = self.keys.signer(&self.vendor, terminal, None).await;
        let signer = signer.map_err(|error| keyless(&format!("no terminal key: {error}")))?;
        let reply = self.send(action, fields.clone(), &signer).await?;
        if !reply.rejects_signature() {
            return Ok(reply);
        }
        // The request had no effect, so even a charge can be sent again.
        match self.keys.signer(&self.vendor, terminal, Some(&signer)).await {
            Ok(newer) if !newer.is(&signer) => self.send(action, fields, &newer).await,
            _ => Ok(reply),
        }
    }

    async fn send(&self, action: &str, mut fields: Value, signer: &Signer) -> Outcome<Reply> {
        fields["terminal_sn"] = json!(signer.sn);
        if let (Some(number), Some(_)) =
            (fields["client_sn"].as_str(), fields["notify_url"].as_str())
        {
            fields["reflect"] = json!(notification::proof(&self.vendor, &signer.sn, number));
        }
        self.vendor.post(&format!("/upay/v2/{action}"), signer, fields).await
    }

    /// Makes a call about a trade that may exist. A missing key makes the outcome unknown, and not
    /// a refusal.
    async fn follow_up(&self, action: &str, trade: &Trade, fields: Value) -> Outcome<Reply> {
        self.call(action, trade, fields, |reason| unknown(reason)).await
    }
}

#[async_trait]
impl Channel for Shouqianba {
    fn connect_early(&self, _: &Scene) {
        self.vendor.world.connect_early(&self.vendor.base_url);
    }

    async fn create(&self, trade: &Trade) -> Outcome<Launch> {
        let fields = payments::precreate(trade, self.notify_url.as_deref())?;
        payments::read_launch(trade, &self.call("precreate", trade, fields, not_sent).await?)
    }

    async fn charge(&self, trade: &Trade, barcode: &str) -> Outcome<TradeState> {
        let fields = payments::pay(trade, barcode);
        payments::read_charge(&self.call("pay", trade, fields, not_sent).await?)
    }

    async fn query(&self, trade: &Trade) -> Outcome<TradeState> {
        payments::read_query(&self.follow_up("query", trade, json!({})).await?)
    }

    async fn stop(&self, trade: &Trade) -> Outcome<TradeState> {
        payments::read_cancel(&self.follow_up("cancel", trade, json!({})).await?)
    }

    async fn revoke(&self, trade: &Trade) -> Outcome<TradeState> {
        payments::read_cancel(&self.follow_up("revoke", trade, json!({})).await?)
    }

    async fn refund(&self, refund: &RefundCall<'_>) -> Outcome<RefundProgress> {
        refunds::read(&self.follow_up("refund", refund.trade, refunds::create(refund)).await?)
    }

    async fn query_refund(&self, refund: &RefundCall<'_>) -> Outcome<RefundProgress> {
        refunds::read_query(refund, &self.follow_up("query", refund.trade, json!({})).await?)
    }

    /// Shouqianba has no bill. Its trades are compared by query.
    async fn bill(&self, _: Day, _: Timestamp) -> Result<BillAvailability, FetchError> {
        Ok(BillAvailability::NoTrades)
    }

    async fn check_settings(&self) -> Vec<Check> {
        vec![
            Check::of("vendor_sn and vendor_key", self.check_credentials().await),
            Check::impossible("public_key", "Shouqianba signs nothing but notifications"),
            Check::impossible(
                "vendor_app_id and merchant_id",
                "only a new store or terminal uses them",
            ),
            Check::impossible(
                "terminals' keys",
                "each is tried by its till's first call of the day",
            ),
        ]
    }

    async fn read_callback(
        &self,
        headers: &http::HeaderMap,
        body: &[u8],
    ) -> Result<Callback, BadCallback> {
        notification::read(&self.vendor, self.keys.as_ref(), headers, body).await
    }

    /// Tries the vendor's key. Replies are not signed, so only a notification tries the public key.
    async fn check_credentials(&self) -> Outcome<()> {
        let unused = unused_number(&self.vendor.world);
        if self.vendor.has_store_api() {
            self.vendor.look_for_store(&unused).await
        } else {
            self.vendor.try_activation(&unused).await
        }
    }
}
