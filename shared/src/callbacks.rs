//! Callbacks from channels: verified, matched on merchant, channel, number and amount, then booked.

use http::HeaderMap;

pub use crate::channels::BadCallback;
use crate::channels::Callback;
use crate::error::{Error, Result};
use crate::gateway::Gateway;
use crate::model::rules::RefundStep;
use crate::model::{
    ChannelId, MerchantId, Order, Receipt, RefundNo, RefundProgress, RefundState, Source, TradeNo,
    TradeState,
};
use crate::money::Fen;
use crate::store::Stored;

#[derive(Debug, thiserror::Error)]
pub enum CallbackError {
    #[error(transparent)]
    NotBelieved(#[from] BadCallback),
    /// It could not be booked, so the channel should send it again.
    #[error(transparent)]
    Failed(#[from] Error),
}

struct Recipient<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
    channel: ChannelId,
}

impl Gateway {
    /// `Ok` means that the callback is to be acknowledged: it is booked, was booked before, or does
    /// not fit our books and is kept as an incident.
    pub async fn receive_callback(
        &self,
        merchant: &MerchantId,
        channel: ChannelId,
        headers: &HeaderMap,
        body: &[u8],
    ) -> Result<(), CallbackError> {
        let no_account = || BadCallback("no such account".into());
        let account = self.merchants.find(merchant).await?.ok_or_else(no_account)?;
        if !account.settings.channels().any(|known| known == channel) {
            return Err(no_account().into());
        }
        let callback = account.channel(channel)?.read_callback(headers, body).await?;
        let recipient = Recipient { gateway: self, merchant, channel };
        Ok(match callback {
            Callback::Paid { trade_number, receipt } => {
                recipient.payment(&trade_number, receipt).await
            }
            Callback::Refund { refund_number, amount, progress } => {
                recipient.refund(&refund_number, amount, progress).await
            }
            Callback::Mismatch { number, detail } => {
                let order = recipient.order_of(TradeNo::parse(&number).as_ref()).await?;
                recipient.keep(order.as_deref(), &number, &detail).await
            }
            Callback::Nothing => Ok(()),
        }?)
    }
}

impl Recipient<'_> {
    async fn payment(&self, number: &str, receipt: Receipt) -> Result<()> {
        let trade = TradeNo::parse(number);
        let Some((order, trade)) = self.order_of(trade.as_ref()).await?.zip(trade) else {
            let detail = format!("paid {} fen on a trade that is not ours", receipt.total);
            return self.keep(None, number, &detail).await;
        };
        let (paid, now) = (Ok(TradeState::Paid(receipt)), self.gateway.world.now());
        let orders = self.gateway.orders(self.merchant);
        orders.observe(order, &trade, paid, Source::Callback, now).await.map(drop)
    }

    async fn refund(
        &self,
        number: &str,
        amount: Option<Fen>,
        progress: RefundProgress,
    ) -> Result<()> {
        let ours = RefundNo::parse(number);
        let order = self.order_of(ours.as_ref().map(RefundNo::trade).as_ref()).await?;
        let refund =
            order.as_ref().zip(ours).and_then(|(order, ours)| order.refund(&ours).cloned());
        let expected = refund.filter(|refund| {
            refund.channel_number() == number
                && amount.is_none_or(|amount| amount == refund.amount)
                && !matches!(refund.state, RefundState::Waiting | RefundState::Failed)
        });
        let has_succeeded = matches!(progress, RefundProgress::Succeeded { .. });
        match (order, expected) {
            (Some(order), Some(refund)) => {
                let (step, answer) = (RefundStep::query(&refund), Ok(progress));
                let orders = self.gateway.orders(self.merchant);
                let told =
                    orders.change(order, |change| Ok(change.refund_answered(&step, &answer)));
                told.await.map(drop)
            }
            (order, _) if has_succeeded => {
                self.keep(order.as_deref(), number, "a refund that we did not expect succeeded")
                    .await
            }
            _ => Ok(()),
        }
    }

    /// The order with this trade, if it is this merchant's at this channel.
    async fn order_of(&self, trade: Option<&TradeNo>) -> Result<Option<Stored<Order>>> {
        let Some(trade) = trade else { return Ok(None) };
        Ok(self.gateway.any_order(&trade.order()).await?.filter(|order| {
            order.merchant == *self.merchant
                && order.attempt(trade).is_some_and(|attempt| attempt.trade.channel == self.channel)
        }))
    }

    async fn keep(&self, order: Option<&Order>, number: &str, detail: &str) -> Result<()> {
        let incidents = self.gateway.incidents(self.merchant);
        incidents.record(order.map(|order| &order.id), self.channel, number, detail).await
    }
}
