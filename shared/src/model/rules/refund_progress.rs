//! Sending a refund and following it until it is final.

use std::time::Duration;

use super::Change;
use crate::model::schedule::{IN_FLIGHT, LEASE, poll_gap, retry_gap};
use crate::model::{
    Account, ChannelError, EntryKind, Event, Outcome, Refund, RefundCause, RefundNo,
    RefundProgress, RefundState, Refusal, RefusalKind, Side,
};

/// Switching automatic refunds on wakes a held refund. This is only the net below that.
const HELD_RECHECK: Duration = Duration::from_hours(24);

/// A call to the channel that a worker has the right to make.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RefundStep {
    pub(crate) number: RefundNo,
    /// Otherwise it is a query.
    pub(crate) is_send: bool,
    /// The refund's restarts and sends when the step began. If they have moved on since, the
    /// answer is stale and only a success is believed.
    round: (u32, u32),
}

impl RefundStep {
    fn new(refund: &Refund, is_send: bool) -> RefundStep {
        let round = (refund.restarts, refund.sends);
        RefundStep { number: refund.number.clone(), is_send, round }
    }

    /// For what a channel says unasked, or is asked out of turn.
    pub(crate) fn query(refund: &Refund) -> RefundStep {
        RefundStep::new(refund, false)
    }
}

impl Change {
    /// Takes the next step of any refund that is due.
    pub(crate) fn claim_refund_step(&mut self) -> Option<RefundStep> {
        let numbers: Vec<RefundNo> =
            self.order.refunds.iter().map(|refund| refund.number.clone()).collect();
        numbers.iter().find_map(|number| self.claim_step_of(number))
    }

    pub(crate) fn claim_step_of(&mut self, number: &RefundNo) -> Option<RefundStep> {
        let (now, auto_refunds) = (self.now, self.auto_refunds);
        let refund = self.refund_mut(number)?;
        if refund.held && auto_refunds == Some(true) {
            refund.held = false;
            refund.next_step = Some(now);
        }
        self.order.refund_due(self.order.refund(number)?).filter(|due| *due <= now)?;
        let refund = self.refund_mut(number)?;
        let gap = match refund.state {
            RefundState::Waiting if !refund.is_delayed() || auto_refunds? => {
                return self.begin_send(number);
            }
            RefundState::Waiting => {
                refund.held = true;
                refund.next_step = Some(now + HELD_RECHECK);
                return None;
            }
            RefundState::Sending => retry_gap(refund.unclear_steps),
            RefundState::Processing => poll_gap(now.since(refund.sent_at.unwrap_or(now))),
            RefundState::Succeeded | RefundState::Failed => return None,
        };
        refund.next_step = Some(now + gap);
        Some(RefundStep::query(refund))
    }

    fn begin_send(&mut self, number: &RefundNo) -> Option<RefundStep> {
        let now = self.now;
        let refund = self.refund_mut(number)?;
        refund.state = RefundState::Sending;
        refund.sends = refund.sends.saturating_add(1);
        refund.sent_at.get_or_insert(now);
        refund.last_sent_at = Some(now);
        refund.next_step = Some(now + retry_gap(refund.unclear_steps));
        Some(RefundStep::new(refund, true))
    }

    /// Takes the channel's answer to a step, and gives the step that follows at once, if any.
    pub(crate) fn refund_answered(
        &mut self,
        step: &RefundStep,
        answer: &Outcome<RefundProgress>,
    ) -> Option<RefundStep> {
        let (number, now, auto_refunds) = (&step.number, self.now, self.auto_refunds);
        let refund = self.refund_mut(number)?;
        if step.is_send {
            // The spacing to the next refund counts from when this one had surely arrived.
            refund.last_sent_at = Some(now);
        }
        if refund.is_final() {
            return None;
        }
        if let Ok(RefundProgress::Succeeded { refund_id, refunded_at }) = answer {
            refund.channel_refund_id = refund_id.clone();
            refund.refunded_at = *refunded_at;
            self.succeed(number);
            return None;
        }
        if step.round != (refund.restarts, refund.sends) || refund.state == RefundState::Waiting {
            return None;
        }
        let is_sending = refund.state == RefundState::Sending;
        match answer {
            Ok(RefundProgress::Closed) => {
                refund.problem = Some(problem("CLOSED", "the channel gave the refund up"));
                self.fail(number);
            }
            Ok(progress @ (RefundProgress::Processing | RefundProgress::Abnormal)) => {
                refund.problem = (*progress == RefundProgress::Abnormal)
                    .then(|| problem("ABNORMAL", "it must be handled by hand at the channel"));
                refund.state = RefundState::Processing;
                refund.unclear_steps = 0;
                if is_sending {
                    refund.next_step = Some(now + poll_gap(Duration::ZERO));
                }
            }
            Ok(RefundProgress::Absent) if is_sending && !step.is_send => {
                if refund.repeat_refused {
                    if refund.last_sent_at.is_none_or(|sent| sent + IN_FLIGHT <= now) {
                        self.fail(number);
                    }
                } else if !refund.is_delayed() || auto_refunds == Some(true) {
                    return self.begin_send(number);
                } else {
                    // The switch holds back a repeat as it does a first send.
                    refund.unclear_steps = refund.unclear_steps.saturating_add(1);
                }
            }
            Err(ChannelError::Refused(refusal)) if is_sending && step.is_send => {
                self.send_refused(number, refusal);
            }
            _ => refund.unclear_steps = refund.unclear_steps.saturating_add(1),
        }
        None
    }

    fn send_refused(&mut self, number: &RefundNo, refusal: &Refusal) {
        let now = self.now;
        let Some(refund) = self.refund_mut(number) else { return };
        refund.problem = Some(refusal.clone());
        if refusal.kind == RefusalKind::MerchantBalance {
            refund.unclear_steps = refund.unclear_steps.saturating_add(1);
        } else if refund.sends == 1 {
            self.fail(number);
        } else {
            // An earlier send may have been taken, or may still arrive. Ask once it cannot.
            refund.repeat_refused = true;
            refund.next_step = Some(now + IN_FLIGHT);
        }
    }

    fn succeed(&mut self, number: &RefundNo) {
        let channel = self.order.attempt(&number.trade()).map(|attempt| attempt.trade.channel);
        let Some((channel, refund)) = channel.zip(self.finish(number, RefundState::Succeeded))
        else {
            return;
        };
        let numbers = (number.as_str(), refund.channel_refund_id.as_deref());
        let paid = vec![(Account::Channel(channel), refund.amount)];
        self.post(EntryKind::RefundPaid, numbers, (Side::Debit, Account::RefundsOwed), paid);
    }

    /// The channel has confirmed that the refund did not happen.
    fn fail(&mut self, number: &RefundNo) {
        let now = self.now;
        let Some(refund) = self.refund_mut(number) else { return };
        if refund.cause == RefundCause::Unwanted {
            // This money is nobody's but the payer's, so its refund starts over.
            refund.next_step = Some(now + LEASE + retry_gap(refund.restarts.saturating_mul(5)));
            refund.restarts = refund.restarts.saturating_add(1);
            refund.state = RefundState::Waiting;
            (refund.sends, refund.repeat_refused, refund.by_reversal) = (0, false, false);
        } else if let Some(refund) = self.finish(number, RefundState::Failed) {
            self.post_reservation(&refund, EntryKind::RefundReleased, Side::Debit);
        }
    }

    fn finish(&mut self, number: &RefundNo, state: RefundState) -> Option<Refund> {
        let now = self.now;
        let refund = self.refund_mut(number)?;
        refund.state = state;
        refund.finished_at = Some(now);
        refund.next_step = None;
        refund.problem.take_if(|_| state == RefundState::Succeeded);
        let refund = refund.clone();
        if refund.cause != RefundCause::Unwanted {
            let refunded = self.order.refunded();
            let event = Event::RefundFinished { number: number.clone(), refunded };
            let url = refund.notify_url.as_ref().or(self.order.refund_notify_url.as_ref());
            self.notify(url.cloned(), event);
        }
        Some(refund)
    }
}

fn problem(code: &str, message: &str) -> Refusal {
    Refusal::new(RefusalKind::Other, code, message)
}
