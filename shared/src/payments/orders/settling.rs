//! Querying channels about attempts, and stopping the attempts that are abandoned.

use super::Orders;
use super::paying::attempt;
use crate::error::Result;
use crate::model::rules::RefundEvidence;
use crate::model::{
    Attempt, AttemptState, ChannelCall, ChannelError, Order, Outcome, Scene, Source, TradeNo,
    TradeState,
};
use crate::store::{JobMessage, Record, Stored};
use crate::time::Timestamp;

/// A page that anyone can open causes no more calls to a channel than this.
const MAX_CALLS_PER_VIEW: usize = 2;

impl Orders<'_> {
    /// An order's job, which does all of the order's work that is due.
    pub(crate) async fn work(&self, order: Stored<Order>) -> Result<()> {
        let claimed = self.change(order, |change| {
            change.expire_if_due();
            change.expire_attempts();
            Ok(change.claim_checks())
        });
        let (mut order, due) = claimed.await?;
        self.send_interim_polls(&order, &due).await;
        for number in due {
            order = self.settle(order, &number).await?;
        }
        let order = self.advance_refunds(self.check_due_findings(order).await?).await?;
        let merchant = self.merchant;
        if order.refunds.iter().any(|refund| refund.needs_attention) {
            tracing::warn!(metric = "FailedRefunds", %merchant, order_id = %order.id, "a refund failed");
        }
        report_if_stuck(&order);
        Ok(())
    }

    /// Only the worker that claimed a check sends the polls up to the next, and a poll sends none.
    /// So a doubled message costs one query, and a lost one leaves one gap.
    async fn send_interim_polls(&self, order: &Order, claimed: &[TradeNo]) {
        let now = self.now();
        let attempts = claimed.iter().filter_map(|number| order.attempt(number));
        let polls = attempts.flat_map(|attempt| {
            let poll =
                |due| JobMessage::interim_poll(order.key(), attempt.trade.number.clone(), due);
            attempt.interim_polls(now).map(poll)
        });
        self.gateway.store.queues.send(polls.collect()).await;
    }

    /// An interim poll. It claims nothing, so it writes only if the channel has news.
    pub(crate) async fn poll(&self, order: Stored<Order>, number: &TradeNo) -> Result<()> {
        if order.attempt(number).is_some_and(|attempt| attempt.awaits_payer(self.now())) {
            report_if_stuck(&*self.settle(order, number).await?);
        }
        Ok(())
    }

    /// Asks the channels now about every attempt and unfinished refund.
    pub async fn refresh(&self, order: Stored<Order>) -> Result<Stored<Order>> {
        // Our own refunds are settled first, so that any other refund in a payment's total can be
        // told apart from them.
        let (mut order, mut answered) = self.query_refunds(order).await?;
        for number in numbers(&order, |_| true) {
            let answer;
            (order, answer) = self.query(order, &number).await?;
            answered = answered.and(answer.map(drop));
        }
        Ok(answered.map(|()| order)?)
    }

    /// Asks about the attempts that a payer back from a wallet is likeliest to have paid: their
    /// own, then the newest.
    pub async fn refresh_for_visitor(
        &self,
        mut order: Stored<Order>,
        visitor: Option<&str>,
    ) -> Result<Stored<Order>> {
        let mut likeliest: Vec<&Attempt> =
            order.attempts.iter().rev().filter(|attempt| attempt.is_unsettled()).collect();
        likeliest.sort_by_key(|attempt| attempt.trade.context.visitor.as_deref() != visitor);
        let numbers: Vec<TradeNo> = likeliest.iter().map(|it| it.trade.number.clone()).collect();
        for number in numbers.iter().take(MAX_CALLS_PER_VIEW) {
            if !order.is_paid() {
                order = self.query(order, number).await?.0;
            }
        }
        Ok(order)
    }

    /// Books a refund that a channel shows and we did not send. False if the payment itself cannot
    /// be booked, so that there is nothing to take the refund from.
    pub(crate) async fn note_outside_refund(
        &self,
        mut order: Stored<Order>,
        trade: &TradeNo,
        evidence: &RefundEvidence,
    ) -> Result<(Stored<Order>, bool)> {
        if attempt(&order, trade)?.payment().is_none() {
            let answer;
            (order, answer) = self.query(order, trade).await?;
            answer?;
        }
        self.change(order, |change| {
            change.note_outside_refund(trade, evidence);
            Ok(change.order.attempt(trade).is_some_and(|attempt| attempt.payment().is_some()))
        })
        .await
    }

    async fn ask_about(&self, attempt: &Attempt) -> Result<Outcome<TradeState>> {
        self.call(attempt, |account| async move { account.channel()?.query(&attempt.trade).await })
            .await
    }

    /// Asks the channel about one attempt, and books what it says.
    pub(crate) async fn query(
        &self,
        order: Stored<Order>,
        number: &TradeNo,
    ) -> Result<(Stored<Order>, Outcome<TradeState>)> {
        let asked_at = self.now();
        let answer = self.ask_about(attempt(&order, number)?).await?;
        Ok((self.observe(order, number, answer.clone(), Source::Query, asked_at).await?, answer))
    }

    pub(super) async fn settle_closing(
        &self,
        mut order: Stored<Order>,
        selects: impl Fn(&Attempt) -> bool,
    ) -> Result<Stored<Order>> {
        for number in numbers(&order, |attempt| attempt.is_closing() && selects(attempt)) {
            order = self.settle(order, &number).await?;
        }
        Ok(order)
    }

    /// Takes one attempt as far towards its end as the channel allows.
    pub(super) async fn settle(
        &self,
        order: Stored<Order>,
        number: &TradeNo,
    ) -> Result<Stored<Order>> {
        let attempt = attempt(&order, number)?;
        match attempt.state {
            AttemptState::Open => match self.query(order, number).await? {
                (order, Ok(TradeState::Failing(_))) => self.stop(order, number).await,
                (order, _) => Ok(order),
            },
            AttemptState::Closing(_) if attempt.trade.is_reversible() && !attempt.reversing => {
                self.query_before_reversal(order, number).await
            }
            AttemptState::Closing(_) => self.stop(order, number).await,
            AttemptState::Closed { .. } if attempt.next_check.is_some() => {
                match self.query(order, number).await? {
                    // The trade has appeared at the channel since we closed the attempt.
                    (order, Ok(TradeState::Waiting | TradeState::Failing(_))) => {
                        self.stop(order, number).await
                    }
                    // A reversal may get the payer's money back sooner than the channel's support.
                    (order, Ok(TradeState::InDoubt(_))) => self.stop(order, number).await,
                    (order, _) => Ok(order),
                }
            }
            AttemptState::Closed { .. } | AttemptState::Paid(_) => Ok(order),
        }
    }

    /// Queries before reversing, because a reversal would also take back a successful payment.
    async fn query_before_reversal(
        &self,
        order: Stored<Order>,
        number: &TradeNo,
    ) -> Result<Stored<Order>> {
        let (attempt, asked_at) = (attempt(&order, number)?, self.now());
        match self.ask_about(attempt).await? {
            Ok(TradeState::Waiting | TradeState::Absent | TradeState::Failing(_)) => {
                self.stop(order, number).await
            }
            // A till cannot wait for the channel to recover.
            Err(_) if attempt.trade.scene == Scene::Barcode => self.stop(order, number).await,
            answer => self.observe(order, number, answer, Source::Query, asked_at).await,
        }
    }

    async fn stop(&self, mut order: Stored<Order>, number: &TradeNo) -> Result<Stored<Order>> {
        if attempt(&order, number)?.trade.is_reversible() {
            let may_reverse;
            (order, may_reverse) =
                self.change(order, |change| Ok(change.begin_reversal(number))).await?;
            if !may_reverse {
                return Ok(order);
            }
        }
        Ok(self.stop_or_query(order, number).await?.0)
    }

    /// Tells the channel to stop a trade. The flag is false if a query had to follow.
    pub(super) async fn stop_or_query(
        &self,
        order: Stored<Order>,
        number: &TradeNo,
    ) -> Result<(Stored<Order>, bool)> {
        let (attempt, asked_at) = (attempt(&order, number)?, self.now());
        let stopped = self
            .call(attempt, |account| async move { account.channel()?.stop(&attempt.trade).await });
        match stopped.await? {
            Ok(state) => {
                Ok((self.observe(order, number, Ok(state), Source::Reply, asked_at).await?, true))
            }
            answer @ Err(_) => {
                // The usual reason for a failed stop is that the trade is paid.
                let (order, _) = self.query(order, number).await?;
                let noted = self.change(order, |change| {
                    change.note_trade_answer(number, ChannelCall::Close, &answer);
                    Ok(())
                });
                Ok((noted.await?.0, false))
            }
        }
    }

    /// Books what a channel said of an attempt. A payment of another amount is not believed.
    pub(crate) async fn observe(
        &self,
        order: Stored<Order>,
        number: &TradeNo,
        mut answer: Outcome<TradeState>,
        source: Source,
        asked_at: Timestamp,
    ) -> Result<Stored<Order>> {
        let trade = &attempt(&order, number)?.trade;
        if let Ok(TradeState::Paid(receipt)) = &answer
            && receipt.total != trade.amount
        {
            let detail = format!("paid {} fen on a trade of {} fen", receipt.total, trade.amount);
            let incidents = self.gateway.incidents(self.merchant);
            incidents.record(Some(&order.id), trade.channel, number.as_str(), &detail).await?;
            if source == Source::Callback {
                return Ok(order);
            }
            answer = Err(ChannelError::Unknown(detail));
        }
        if let Err(error) = &answer {
            tracing::warn!(order_id = %order.id, %error, "an attempt's state is unknown");
        }
        // Only a barcode charge passes an unclear reply to this function.
        let call = if source == Source::Reply { ChannelCall::Create } else { ChannelCall::Query };
        let observed = self.change(order, |change| {
            change.note_trade_answer(number, call, &answer);
            match &answer {
                Ok(state) => change.observe(number, state, source, asked_at),
                Err(_) => change.unclear(number),
            }
            Ok(())
        });
        Ok(observed.await?.0)
    }
}

fn report_if_stuck(order: &Order) {
    if order.is_stuck() {
        let merchant = &order.merchant;
        tracing::warn!(metric = "StuckPayments", %merchant, order_id = %order.id, "still unsettled");
    }
}

fn numbers(order: &Order, selects: impl Fn(&Attempt) -> bool) -> Vec<TradeNo> {
    let selected = order.attempts.iter().filter(|attempt| selects(attempt));
    selected.map(|attempt| attempt.trade.number.clone()).collect()
}
