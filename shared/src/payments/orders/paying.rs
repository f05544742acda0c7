//! Starting a payment that the payer goes on to make.

use std::sync::Arc;
use std::time::Duration;

use super::Orders;
use crate::error::{Error, Result};
use crate::merchants::ChannelAccount;
use crate::model::rules::{RequestToken, Start};
use crate::model::{
    Attempt, ChannelCall, ChannelError, ChannelId, Denial, Details, Launch, NewAttempt, NewOrder,
    Order, Outcome, Scene, TradeNo,
};
use crate::store::Stored;

/// How long a request waits for another request's call to the channel: a little longer than that
/// call's lease.
const MAX_WAIT: Duration = Duration::from_secs(16);
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How many earlier trades a request closes before it opens its own. The job closes the rest.
const MAX_CLOSES: usize = 3;

/// A stored attempt, and its channel's answer.
pub struct Started {
    pub order: Stored<Order>,
    pub number: TradeNo,
    /// After a refusal or no answer, the same request can be made again.
    pub launch: Outcome<Launch>,
}

/// The attempt that a request will use, once no other attempt blocks it.
pub(super) struct SelectedAttempt {
    pub(super) order: Stored<Order>,
    pub(super) number: TradeNo,
    /// Whether this request, and no other, is to call the channel.
    pub(super) calls_channel: bool,
}

impl Orders<'_> {
    pub async fn place_and_pay(&self, order: &NewOrder, new: &NewAttempt) -> Result<Started> {
        self.launch(self.place_and_start(order, new).await?).await
    }

    /// Starts a payment. A repeat gets the open attempt. Any other request closes the order's other
    /// trades at this channel, within the limits for visitors.
    pub async fn pay(&self, order: Stored<Order>, new: &NewAttempt) -> Result<Started> {
        self.launch(self.start(order, new).await?).await
    }

    /// Asks the payer to open the order's page and pay at `channel`. The same `details` again
    /// change nothing.
    pub async fn invite(
        &self,
        order: Stored<Order>,
        channel: ChannelId,
        details: &Details,
    ) -> Result<Stored<Order>> {
        Ok(self.change(order, |change| change.invite(channel, details)).await?.0)
    }

    pub async fn place_and_invite(
        &self,
        order: &NewOrder,
        channel: ChannelId,
        details: &Details,
    ) -> Result<Stored<Order>> {
        Ok(self.place_with(order, |change| change.invite(channel, details)).await?.0)
    }

    pub(super) async fn start(
        &self,
        order: Stored<Order>,
        new: &NewAttempt,
    ) -> Result<SelectedAttempt> {
        let (new, token) = (&self.at_present_account(new).await?, self.token());
        let (order, start) = self.change(order, |change| change.start(new, token)).await?;
        self.wait_for_attempt(order, start, new, token).await
    }

    pub(super) async fn place_and_start(
        &self,
        order: &NewOrder,
        new: &NewAttempt,
    ) -> Result<SelectedAttempt> {
        let (new, token) = (&self.at_present_account(new).await?, self.token());
        let (order, start) = self.place_with(order, |change| change.start(new, token)).await?;
        self.wait_for_attempt(order, start, new, token).await
    }

    fn token(&self) -> RequestToken {
        RequestToken { salt: self.gateway.world.random.below(u64::MAX), began_at: self.now() }
    }

    async fn wait_for_attempt(
        &self,
        mut order: Stored<Order>,
        mut start: Start,
        new: &NewAttempt,
        token: RequestToken,
    ) -> Result<SelectedAttempt> {
        let deadline = self.now() + MAX_WAIT;
        let mut gap = POLL_INTERVAL;
        loop {
            order = match start {
                Start::Call(number) => {
                    return Ok(SelectedAttempt { order, number, calls_channel: true });
                }
                Start::Reuse(number) => {
                    return Ok(SelectedAttempt { order, number, calls_channel: false });
                }
                Start::Wait | Start::Settle if self.now() >= deadline => {
                    return Err(Denial::Busy.into());
                }
                Start::Wait => {
                    self.gateway.world.sleep(gap).await;
                    gap = (gap + POLL_INTERVAL).min(Duration::from_secs(1));
                    self.get(&order.id).await?
                }
                Start::Settle => {
                    let settled = self.settle_closing(order, |_| true).await?;
                    if !settled.is_paid() && settled.attempts.iter().any(Attempt::is_closing) {
                        return Err(Denial::Busy.into());
                    }
                    settled
                }
            };
            (order, start) = self.change(order, |change| change.start(new, token)).await?;
        }
    }

    /// Closes the trades that an attempt replaces, which may turn out to be paid. A visitor's
    /// request may make only two channel calls, so the flag says whether a call is left for opening
    /// the new trade.
    async fn close_earlier(
        &self,
        mut order: Stored<Order>,
        number: &TradeNo,
    ) -> Result<(Stored<Order>, bool)> {
        let Attempt { trade, recreated, .. } = attempt(&order, number)?.clone();
        let earlier = order.attempts.iter().rev();
        let earlier = earlier.filter(|old| old.is_closing() && old.trade.channel == trade.channel);
        let earlier: Vec<TradeNo> = earlier.map(|old| old.trade.number.clone()).collect();
        if trade.context.visitor.is_none() {
            for old in earlier.iter().take(MAX_CLOSES) {
                order = self.settle(order, old).await?;
            }
            return Ok((order, true));
        }
        // Getting the payer's id from the wallet has used one of the two calls already.
        let is_named = matches!(trade.scene, Scene::InWallet { .. });
        match earlier.first().filter(|_| !is_named && !recreated) {
            Some(old) => self.stop_or_query(order, old).await,
            None => Ok((order, true)),
        }
    }

    async fn launch(
        &self,
        SelectedAttempt { mut order, number, calls_channel }: SelectedAttempt,
    ) -> Result<Started> {
        let mut failure = None;
        if calls_channel {
            let trade = attempt(&order, &number)?.trade.clone();
            let may_call;
            (order, may_call) = self.close_earlier(order, &number).await?;
            if order.is_paid() {
                return Err(Denial::AlreadyPaid.into());
            }
            let create = |account: Arc<ChannelAccount>| async move {
                account.channel()?.create(&trade).await
            };
            let answer = if may_call {
                self.call(attempt(&order, &number)?, create).await?
            } else {
                Err(ChannelError::Unknown("an earlier trade is not closed yet".into()))
            };
            let recorded = self.change(order, |change| {
                change.note_trade_answer(&number, ChannelCall::Create, &answer);
                change.created(&number, &answer);
                Ok(())
            });
            order = recorded.await?.0;
            failure = answer.err();
        }
        let attempt = attempt(&order, &number)?;
        let launch = match failure {
            Some(error) => {
                tracing::warn!(order_id = %order.id, %error, "no trade was opened");
                Err(error)
            }
            None if attempt.ending().is_some() => return Err(Denial::NotPayable.into()),
            None => attempt.launch.clone().ok_or(ChannelError::Unknown("no launch".into())),
        };
        Ok(Started { order, number, launch })
    }
}

pub(super) fn attempt<'a>(order: &'a Order, number: &TradeNo) -> Result<&'a Attempt> {
    order.attempt(number).ok_or_else(|| Error::Internal(format!("attempt {number} is missing")))
}
