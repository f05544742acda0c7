//! Requesting refunds, and sending them to their channels.

use std::time::Duration;

use super::Orders;
use super::paying::attempt;
use crate::channels::RefundCall;
use crate::error::Result;
use crate::model::rules::{Change, RefundStep};
use crate::model::{
    Attempt, ChannelError, Denial, Details, MAX_ATTEMPTS, MAX_REFUNDS, NewRefund, Order, Outcome,
    Refund, RefundCause, RefundNo, RefundProgress, RefundState, RefusalKind, TradeState,
};
use crate::money::Fen;
use crate::store::Stored;

const POLL_INTERVAL: Duration = Duration::from_secs(1);

impl Orders<'_> {
    /// Reserves the amount and, unless the refund must wait, sends it. A repeat gets the same
    /// refund. Whatever the channel says, a job follows it until it is final.
    pub async fn refund(
        &self,
        order: Stored<Order>,
        new: &NewRefund,
    ) -> Result<(Stored<Order>, Refund)> {
        if new.is_unique_in_scope && order.refund_named(&new.reference).is_none() {
            // Tried first without a commit, so that a refused refund does not use up its number.
            Change::new(Order::clone(&order), self.now()).request_refund(new)?;
            self.claim_refund_name(&order, &new.reference).await?;
        }
        self.request(order, |change| change.request_refund(new)).await
    }

    /// Voids a sale on the day of its payment.
    pub async fn revoke(
        &self,
        order: Stored<Order>,
        details: &Details,
    ) -> Result<(Stored<Order>, Refund)> {
        self.request(order, |change| change.revoke(details)).await
    }

    /// Suspends a refund that has not been sent, or resumes it.
    pub async fn suspend_refund(
        &self,
        order: Stored<Order>,
        number: &RefundNo,
        suspended: bool,
    ) -> Result<Stored<Order>> {
        Ok(self.change(order, |change| change.suspend_refund(number, suspended)).await?.0)
    }

    /// Takes back a refund that has not been sent.
    pub async fn cancel_refund(
        &self,
        order: Stored<Order>,
        number: &RefundNo,
    ) -> Result<Stored<Order>> {
        Ok(self.change(order, |change| change.cancel_refund(number)).await?.0)
    }

    /// Sends a failed refund again, as a new one. Asking twice gives that same one.
    pub async fn retry_refund(
        &self,
        order: Stored<Order>,
        number: &RefundNo,
    ) -> Result<(Stored<Order>, Refund)> {
        self.request(order, |change| change.retry_refund(number)).await
    }

    /// Accepts that a refund has failed, so that it no longer needs attention.
    pub async fn dismiss_refund(
        &self,
        order: Stored<Order>,
        number: &RefundNo,
    ) -> Result<Stored<Order>> {
        Ok(self.change(order, |change| change.dismiss_refund(number)).await?.0)
    }

    /// Polls a refund for a waiting caller, until the refund is final or `timeout` has passed.
    pub async fn await_refund(
        &self,
        mut order: Stored<Order>,
        number: &RefundNo,
        timeout: Duration,
    ) -> Result<(Stored<Order>, Refund)> {
        let deadline = self.now() + timeout;
        while !refund(&order, number)?.is_final() && self.now() < deadline {
            self.gateway.world.sleep(POLL_INTERVAL).await;
            (order, _) = self.request(self.get(&order.id).await?, |_| Ok(number.clone())).await?;
            order = self.query_refund(order, number).await?.0;
        }
        let refund = refund(&order, number)?.clone();
        Ok((order, refund))
    }

    async fn request(
        &self,
        order: Stored<Order>,
        rule: impl Fn(&mut Change) -> Result<RefundNo, Denial>,
    ) -> Result<(Stored<Order>, Refund)> {
        let requested = self.change(order, |change| {
            let number = rule(change)?;
            Ok((change.claim_step_of(&number).map(RefundStep::awaited), number))
        });
        let (order, (step, number)) = requested.await?;
        let order = self.run_steps(order, step).await?;
        let refund = refund(&order, &number)?.clone();
        Ok((order, refund))
    }

    /// Takes every refund step that is due.
    pub(super) async fn advance_refunds(&self, mut order: Stored<Order>) -> Result<Stored<Order>> {
        for _ in 0..MAX_ATTEMPTS + MAX_REFUNDS {
            let now = self.now();
            let reads_switches = order.refunds.iter().any(|refund| {
                refund.state == RefundState::Waiting
                    && refund.not_before.is_some_and(|earliest| earliest <= now)
            });
            let step;
            (order, step) = self
                .change_with(reads_switches, order, |change| Ok(change.claim_refund_step()))
                .await?;
            if step.is_none() {
                break;
            }
            order = self.run_steps(order, step).await?;
        }
        Ok(order)
    }

    /// Runs a step and the step that follows from it. There are at most two: a query, and then a
    /// send.
    async fn run_steps(
        &self,
        mut order: Stored<Order>,
        mut next: Option<RefundStep>,
    ) -> Result<Stored<Order>> {
        while let Some(step) = next {
            let refund = refund(&order, &step.number)?;
            let answer = self.call_channel(&order, refund, step.is_send).await?;
            if let Err(error) = &answer {
                tracing::warn!(order_id = %order.id, refund = %step.number, %error, "not refunded");
            }
            let may_resend =
                matches!(answer, Ok(RefundProgress::Absent | RefundProgress::Indistinct));
            let reads_switches = refund.is_delayed() && may_resend;
            let is_refused =
                matches!(&answer, Err(ChannelError::Refused(it)) if it.kind == RefusalKind::Other);
            let may_fail = may_resend && refund.repeat_refused;
            let ends_a_doubt = refund.state == RefundState::Processing
                && refund.problem.is_some()
                && matches!(answer, Ok(RefundProgress::Succeeded { .. }));
            let take_answer = |change: &mut Change| {
                change.note_refund_answer(&step, &answer);
                Ok(change.refund_answered(&step, &answer))
            };
            (order, next) = self.change_with(reads_switches, order, take_answer).await?;
            if is_refused || (may_fail && next.is_none()) || ends_a_doubt {
                // Staff may have refunded the payment at the channel. That is a common reason for a
                // refusal, and a refund in doubt hides it from the payment's total.
                order = self.query(order, &step.number.trade()).await?.0;
            }
        }
        Ok(order)
    }

    pub(super) async fn query_refunds(
        &self,
        mut order: Stored<Order>,
    ) -> Result<(Stored<Order>, Outcome<()>)> {
        let numbers: Vec<RefundNo> = order.refunds.iter().map(|it| it.number.clone()).collect();
        let mut all_answered = Ok(());
        for number in numbers {
            let (queried, checked);
            (order, queried) = self.query_refund(order, &number).await?;
            (order, checked) = self.check_refund_finding(order, &number).await?;
            all_answered = all_answered.and(queried).and(checked);
        }
        Ok((order, all_answered))
    }

    /// Queries a refund outside its job's schedule. Only the job may act on "absent", because a
    /// send could still be on its way.
    pub(crate) async fn query_refund(
        &self,
        order: Stored<Order>,
        number: &RefundNo,
    ) -> Result<(Stored<Order>, Outcome<()>)> {
        let refund = refund(&order, number)?;
        if !matches!(refund.state, RefundState::Sending | RefundState::Processing) {
            return Ok((order, Ok(())));
        }
        let step = RefundStep::query(refund);
        match self.ask_about_refund(&order, refund).await? {
            Err(error) => Ok((order, Err(error))),
            Ok(RefundProgress::Absent | RefundProgress::Indistinct) => Ok((order, Ok(()))),
            answer => {
                let applied =
                    self.change(order, |change| Ok(change.refund_answered(&step, &answer)));
                Ok((applied.await?.0, Ok(())))
            }
        }
    }

    /// Queries a refund and books nothing, so it works for a final refund too.
    pub(crate) async fn ask_about_refund(
        &self,
        order: &Order,
        refund: &Refund,
    ) -> Result<Outcome<RefundProgress>> {
        self.call_channel(order, refund, false).await
    }

    async fn call_channel(
        &self,
        order: &Order,
        refund: &Refund,
        is_send: bool,
    ) -> Result<Outcome<RefundProgress>> {
        let attempt = attempt(order, &refund.number.trade())?;
        let trade = &attempt.trade;
        let call = RefundCall {
            trade,
            number: refund.channel_number(),
            amount: refund.amount,
            reason: &refund.reason,
            refunded_besides: refunded_besides(order, attempt, refund),
            is_payment_confirmed: attempt.is_payment_confirmed(),
            was_refused: refund.repeat_refused,
        };
        self.call(attempt, |account| async move {
            let channel = account.channel()?;
            match (refund.by_reversal, is_send) {
                (false, true) => channel.refund(&call).await,
                (false, false) => channel.query_refund(&call).await,
                (true, true) if refund.cause == RefundCause::Revoked => {
                    channel.revoke(trade).await.map(reversal_progress)
                }
                (true, true) => channel.stop(trade).await.map(reversal_progress),
                (true, false) => channel.query(trade).await.map(reversal_progress),
            }
        })
        .await
    }

    /// Asks about a refund that a bill lists under a number that is not ours.
    pub(crate) async fn ask_about_outside_refund(
        &self,
        attempt: &Attempt,
        number: &str,
        amount: Fen,
    ) -> Result<Outcome<RefundProgress>> {
        let (trade, number) = (&attempt.trade, number.to_owned());
        let call = RefundCall {
            trade,
            number,
            amount,
            reason: "",
            refunded_besides: Fen::ZERO,
            is_payment_confirmed: attempt.is_payment_confirmed(),
            was_refused: false,
        };
        self.call(attempt, |account| async move { account.channel()?.query_refund(&call).await })
            .await
    }
}

/// The sum of a payment's other refunds that the channel has confirmed by their numbers. A refund
/// that only a running total showed is left out, because it may be this very `refund`.
fn refunded_besides(order: &Order, attempt: &Attempt, refund: &Refund) -> Fen {
    let own_number = refund.channel_number();
    let sent = order.refunds_of(&attempt.trade.number).filter(|other| {
        other.channel_number() != own_number && !other.made_at_channel && other.is_confirmed()
    });
    let named = attempt.outside_refunds.named.iter().filter(|(number, _)| **number != own_number);
    sent.map(|other| other.amount).chain(named.map(|(_, amount)| *amount)).sum()
}

/// A trade that was paid and is now closed has been reversed.
fn reversal_progress(trade: TradeState) -> RefundProgress {
    match trade {
        TradeState::Closed(_) => RefundProgress::Succeeded { refund_id: None, refunded_at: None },
        TradeState::InDoubt(doubt) => RefundProgress::InDoubt(doubt),
        TradeState::Absent | TradeState::Waiting | TradeState::Paid(_) => RefundProgress::Absent,
        TradeState::Failing(_) => RefundProgress::Absent,
    }
}

fn refund<'a>(order: &'a Order, number: &RefundNo) -> Result<&'a Refund, Denial> {
    order.refund(number).ok_or(Denial::NoSuchRefund)
}
