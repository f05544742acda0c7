//! Callbacks from channels: verified, matched on merchant, channel, number and amount, then booked.

use http::HeaderMap;
use std::sync::Arc;

pub use crate::channels::BadCallback;
use crate::channels::Callback;
use crate::error::{Error, Result};
use crate::gateway::Gateway;
use crate::merchants::{ChannelAccount, Merchant};
use crate::model::rules::{RefundEvidence, RefundStep};
use crate::model::{
    AccountId, Attempt, ChannelId, MerchantId, Order, Receipt, Refund, RefundNo, RefundProgress,
    RefundState, Source, TradeNo, TradeState,
};
use crate::money::Fen;
use crate::store::Stored;
use crate::time::Timestamp;

#[derive(Debug, thiserror::Error)]
pub enum CallbackError {
    #[error(transparent)]
    NotBelieved(#[from] BadCallback),
    /// The callback could not be booked, so the channel should send it again.
    #[error(transparent)]
    Failed(#[from] Error),
}

struct CallbackHandler<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
    /// The account whose keys verified the callback.
    account: Arc<ChannelAccount>,
}

/// What a callback says about one refund.
struct RefundUpdate {
    trade_number: Option<String>,
    refund_number: String,
    amount: Option<Fen>,
    running_total: Option<Fen>,
    progress: RefundProgress,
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
        let known = self.merchants.find(merchant).await?.ok_or_else(no_account)?;
        let (account, callback) = read(&known, channel, headers, body).await?;
        let handler = CallbackHandler { gateway: self, merchant, account };
        Ok(match callback {
            Callback::Paid { trade_number, receipt } => {
                handler.payment(&trade_number, receipt).await
            }
            Callback::Refund { trade_number, refund_number, amount, running_total, progress } => {
                let update =
                    RefundUpdate { trade_number, refund_number, amount, running_total, progress };
                handler.refund(update).await
            }
            Callback::Mismatch { number, detail } => {
                let trade = TradeNo::parse(&number);
                let order = handler.order_of(trade.as_ref()).await?;
                let attempt = order.as_ref().zip(trade).and_then(|(it, trade)| it.attempt(&trade));
                let of_payout = self.payouts(merchant).account_of(channel, &number).await?;
                let of_trade = attempt.and_then(|it| it.trade.context.account.as_ref());
                if let Some(id) = of_trade.or(of_payout.as_ref()) {
                    handler.confirm_mismatch(&known, id, headers, body).await?;
                }
                handler.record_incident(order.as_deref(), &number, &detail).await
            }
            Callback::Unverified { trade_number, claims_payment } => {
                handler.query_channel(&trade_number, claims_payment).await
            }
            Callback::Payout(payout) => {
                self.payouts(merchant).receive_callback(&handler.account, &payout).await
            }
            Callback::Nothing => Ok(()),
        }?)
    }
}

fn no_account() -> BadCallback {
    BadCallback("no such account".into())
}

/// Finds the account that a callback is for: the present one, or else a retired one.
async fn read(
    merchant: &Merchant,
    channel: ChannelId,
    headers: &HeaderMap,
    body: &[u8],
) -> Result<(Arc<ChannelAccount>, Callback), CallbackError> {
    let read_as = async |account: Arc<ChannelAccount>| -> Result<_, CallbackError> {
        let callback = account.client()?.channel().read_callback(headers, body).await?;
        Ok((account, callback))
    };
    let is_its_own = |read: &Result<(_, Callback), _>| {
        read.as_ref().is_ok_and(|(_, callback)| {
            !matches!(
                callback,
                Callback::Mismatch { .. } | Callback::Unverified { claims_payment: true, .. }
            )
        })
    };
    let mut best = match merchant.account(channel) {
        Ok(present) => read_as(present.clone()).await,
        Err(_) => Err(no_account().into()),
    };
    if is_its_own(&best) {
        return best;
    }
    for retired in merchant.retired_accounts(channel).await? {
        match read_as(retired).await {
            read if is_its_own(&read) => return read,
            read @ Ok(_) => best = best.or(read),
            Err(_) => {}
        }
    }
    best
}

impl CallbackHandler<'_> {
    /// Rejects a callback that may only look mismatched because the account of its trade or payout,
    /// `id`, cannot read it yet. The channel then sends it again.
    async fn confirm_mismatch(
        &self,
        merchant: &Merchant,
        id: &AccountId,
        headers: &HeaderMap,
        body: &[u8],
    ) -> Result<(), CallbackError> {
        let channel = self.account.channel;
        // The trade's account can be newer than the settings that are cached here. Alipay's bill
        // covers a seller in either mode, but only the right mode's keys read its callbacks.
        let accounts = merchant.accounts_since(channel, Timestamp::default()).await?;
        let mut in_its_mode = accounts.iter().filter(|account| account.id.provider == id.provider);
        in_its_mode.find(|account| account.bill_covers(id)).ok_or_else(no_account)?;
        // Each account's client downloads a rotated certificate by itself, so another account may
        // verify a callback before its own does.
        let own = accounts.iter().find(|account| account.owns(id));
        if let Some(own) = own.filter(|_| !self.account.owns(id))
            && let Ok(client) = own.client()
            && !matches!(
                client.channel().read_callback(headers, body).await?,
                Callback::Mismatch { .. }
            )
        {
            return Err(BadCallback("its account has only just learnt the key".into()).into());
        }
        Ok(())
    }
    async fn payment(&self, number: &str, receipt: Receipt) -> Result<()> {
        let trade = TradeNo::parse(number);
        let Some((order, trade)) = self.order_of(trade.as_ref()).await?.zip(trade) else {
            let detail = format!("paid {} fen on a trade that is not ours", receipt.total);
            return self.record_incident(None, number, &detail).await;
        };
        if !self.is_its_account(&order, &trade) {
            let detail =
                format!("paid {} fen to another account, {}", receipt.total, self.account.id);
            return self.record_incident(Some(&order), number, &detail).await;
        }
        let (paid, now) = (Ok(TradeState::Paid(receipt)), self.gateway.world.now());
        let orders = self.gateway.orders(self.merchant);
        orders.observe(order, &trade, paid, Source::Callback, now).await.map(drop)
    }

    /// Queries the channel, and books its answer in place of what the callback says. If the query
    /// fails, the attempt's own job tries again.
    async fn query_channel(&self, number: &str, claims_payment: bool) -> Result<()> {
        let trade = TradeNo::parse(number);
        let Some((order, trade)) = self.order_of(trade.as_ref()).await?.zip(trade) else {
            let detail = "paid on a trade that is not ours";
            return if claims_payment {
                self.record_incident(None, number, detail).await
            } else {
                Ok(())
            };
        };
        let is_worth_a_query =
            |it: &Attempt| it.is_unsettled() || claims_payment && it.payment().is_none();
        if !order.attempt(&trade).is_some_and(is_worth_a_query) {
            return Ok(());
        }
        match self.gateway.orders(self.merchant).query(order, &trade).await? {
            (order, Ok(TradeState::Absent | TradeState::Waiting)) if claims_payment => {
                let detail = "announced as paid, but the channel has no such payment of ours";
                self.record_incident(Some(&order), number, detail).await
            }
            _ => Ok(()),
        }
    }

    async fn refund(&self, update: RefundUpdate) -> Result<()> {
        let (number, orders) = (&update.refund_number, self.gateway.orders(self.merchant));
        let ours = RefundNo::parse(number);
        let trade = update.trade_number.as_deref().and_then(TradeNo::parse);
        let trade = trade.or(ours.as_ref().map(RefundNo::trade));
        let order = self.order_of(trade.as_ref()).await?;
        let unexpected = "a refund that we did not expect succeeded";
        let has_succeeded = matches!(update.progress, RefundProgress::Succeeded { .. });
        let (mut order, trade) = match order.zip(trade) {
            Some((order, trade)) if self.is_its_account(&order, &trade) => (order, trade),
            found if has_succeeded => {
                return self
                    .record_incident(found.as_ref().map(|(order, _)| &**order), number, unexpected)
                    .await;
            }
            _ => return Ok(()),
        };
        let known =
            ours.filter(|ours| ours.trade() == trade).and_then(|it| order.refund(&it).cloned());
        let followed = known.as_ref().filter(|refund| {
            refund.channel_number() == *number
                && !matches!(refund.state, RefundState::Waiting | RefundState::Failed)
        });
        if let Some(refund) = followed {
            let is_too_little = update.running_total.is_some_and(|total| total < refund.amount);
            if is_too_little || update.amount.is_some_and(|amount| amount != refund.amount) {
                return if has_succeeded {
                    self.record_incident(Some(&order), number, unexpected).await
                } else {
                    Ok(())
                };
            }
            let (step, answer, now) =
                (RefundStep::query(refund), Ok(update.progress.clone()), self.gateway.world.now());
            let applied = orders.change(order, |change| {
                change.refund_answered(&step, &answer);
                if let Some(found) = refund.as_found().filter(|it| it.channel_number() == *number) {
                    change.verify_refund_finding(&found, &update.progress, now);
                }
                Ok(())
            });
            order = applied.await?.0;
        }
        for evidence in update.evidence(known.as_ref(), self.gateway.world.now()) {
            let is_booked;
            (order, is_booked) = orders.note_outside_refund(order, &trade, &evidence).await?;
            if !is_booked {
                return self.record_incident(Some(&order), number, unexpected).await;
            }
        }
        Ok(())
    }

    /// Whether the callback's account is the trade's. An attempt without a recorded account accepts
    /// any.
    fn is_its_account(&self, order: &Order, trade: &TradeNo) -> bool {
        let recorded = |attempt: &Attempt| attempt.trade.context.account.clone();
        order.attempt(trade).and_then(recorded).is_none_or(|id| self.account.bill_covers(&id))
    }

    /// The order with this trade, if it is this merchant's at this channel.
    async fn order_of(&self, trade: Option<&TradeNo>) -> Result<Option<Stored<Order>>> {
        let Some(trade) = trade else { return Ok(None) };
        Ok(self.gateway.any_order(&trade.order()).await?.filter(|order| {
            order.merchant == *self.merchant
                && order
                    .attempt(trade)
                    .is_some_and(|attempt| attempt.trade.channel == self.account.channel)
        }))
    }

    async fn record_incident(
        &self,
        order: Option<&Order>,
        number: &str,
        detail: &str,
    ) -> Result<()> {
        let incidents = self.gateway.incidents(self.merchant);
        incidents.record(order.map(|order| &order.id), self.account.channel, number, detail).await
    }
}

impl RefundUpdate {
    /// The refunds that this update proves. `ours` is our own refund of that number, if there is
    /// one.
    fn evidence(&self, ours: Option<&Refund>, now: Timestamp) -> Vec<RefundEvidence> {
        let RefundProgress::Succeeded { refund_id, refunded_at } = self.progress.clone() else {
            return Vec::new();
        };
        let number = self.refund_number.clone();
        let as_sent = ours.map(|refund| refund.as_found().unwrap_or_else(|| refund.clone()));
        let amount =
            self.amount.or(as_sent.filter(|it| it.channel_number() == number).map(|it| it.amount));
        let named =
            amount.map(|amount| RefundEvidence::Named { number, amount, refund_id, refunded_at });
        let as_of = refunded_at.unwrap_or(now);
        let total = self.running_total.map(|refunded| RefundEvidence::Total { refunded, as_of });
        named.into_iter().chain(total).collect()
    }
}
