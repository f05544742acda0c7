//! Sending a refund and following it until it is final.

use std::time::Duration;

use super::Change;
use crate::model::schedule::{IN_FLIGHT, LEASE, doubt_gap, poll_gap, retry_gap};
use crate::model::{
    Account, ChannelError, EntryKind, Event, Outcome, Refund, RefundCause, RefundNo,
    RefundProgress, RefundState, Refusal, RefusalKind, Side,
};
use crate::money::Fen;

/// Backstop: switching automatic refunds on wakes held refunds at once, and this daily check
/// catches any that the index missed.
const HELD_RECHECK: Duration = Duration::from_hours(24);

/// How often a failed refund raises its alarm. The alarm's period in template.yaml is twice this.
const REMINDER_GAP: Duration = Duration::from_hours(1);

/// A call to the channel that a worker has claimed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RefundStep {
    pub(crate) number: RefundNo,
    /// Whether the step sends the refund. Otherwise it queries the refund.
    pub(crate) is_send: bool,
    /// The refund's restarts and sends when the step began. If they have moved on since, the
    /// answer is stale and only a success is believed.
    round: (u32, u32),
    /// The refund's caller is waiting, and will hear of a failure.
    is_awaited: bool,
}

impl RefundStep {
    fn new(refund: &Refund, is_send: bool) -> RefundStep {
        let round = (refund.restarts, refund.sends);
        RefundStep { number: refund.number.clone(), is_send, round, is_awaited: false }
    }

    pub(crate) fn awaited(self) -> RefundStep {
        RefundStep { is_awaited: true, ..self }
    }

    /// A step for a callback, or for a query outside the job's schedule.
    pub(crate) fn query(refund: &Refund) -> RefundStep {
        RefundStep::new(refund, false)
    }
}

impl Change {
    /// Claims the next step of the first refund that is due.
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
            RefundState::Succeeded | RefundState::Failed => {
                refund.next_step = refund.needs_attention.then_some(now + REMINDER_GAP);
                return None;
            }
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

    /// Applies the channel's answer to a step, and gives the step that must follow at once, if any.
    pub(crate) fn refund_answered(
        &mut self,
        step: &RefundStep,
        answer: &Outcome<RefundProgress>,
    ) -> Option<RefundStep> {
        let (number, now, auto_refunds) = (&step.number, self.now, self.auto_refunds);
        let has_outside_refunds =
            self.order.refunds_of(&number.trade()).any(|it| it.made_at_channel);
        let may_be_dropped =
            self.order.attempt(&number.trade())?.trade.channel.behaviour().drops_failed_refunds;
        let could_refund_twice = self.could_refund_twice(number);
        let is_paid_out =
            self.order.attempt(&number.trade())?.trade.channel.behaviour().shows_only_paid_refunds;
        let refund = self.refund_mut(number)?;
        if step.is_send {
            // The spacing to the next refund counts from when this one had surely arrived.
            refund.last_sent_at = Some(now);
        }
        if refund.is_final() {
            return None;
        }
        // No channel reverses a payment that has refunds. If such a trade is closed, the refunds
        // closed it.
        let cannot_succeed = refund.by_reversal && has_outside_refunds;
        let answer = match answer {
            Ok(RefundProgress::Succeeded { .. }) if cannot_succeed => &Ok(RefundProgress::Closed),
            // An unwanted payment's refund that has started over may be of another amount by now.
            Ok(RefundProgress::Succeeded { .. }) if step.round.0 != refund.restarts => return None,
            answer => answer,
        };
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
                self.fail(number, !step.is_awaited);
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
            Ok(RefundProgress::InDoubt(doubt)) => {
                // The refund keeps its amount and its number, but no longer blocks the order's
                // other refunds.
                (refund.state, refund.problem) = (RefundState::Processing, Some(doubt.clone()));
                refund.repeat_refused = false;
                refund.next_step = Some(now + doubt_gap(now.since(refund.sent_at.unwrap_or(now))));
            }
            Ok(RefundProgress::Absent) if may_be_dropped && !is_sending && !step.is_send => {
                return self.resend_in_doubt(number);
            }
            Ok(progress @ (RefundProgress::Absent | RefundProgress::Indistinct))
                if is_sending && !step.is_send =>
            {
                // A running total does not say which refund it includes, so the refund is sent
                // again to find out. A refusal of that resend is trusted only if a mistake could
                // not lead to a double refund.
                let was_refused = refund.problem.iter().any(|it| it.kind == RefusalKind::Other);
                refund.repeat_refused &=
                    *progress == RefundProgress::Absent || (was_refused && !could_refund_twice);
                if refund.repeat_refused {
                    if refund.last_sent_at.is_none_or(|sent| sent + IN_FLIGHT <= now) {
                        if !was_refused {
                            // A full refund at the channel ended it, not its last temporary problem.
                            refund.problem = Some(refunded_at_channel());
                        }
                        self.fail(number, true);
                    }
                } else if !refund.is_delayed() || auto_refunds == Some(true) {
                    return self.begin_send(number);
                } else {
                    // While automatic refunds are off, a delayed refund is not resent either.
                    refund.unclear_steps = refund.unclear_steps.saturating_add(1);
                }
            }
            Ok(RefundProgress::OtherAmount(amount)) if is_paid_out => {
                self.number_was_taken(number, *amount, !step.is_awaited);
            }
            Err(ChannelError::Refused(refusal)) if is_sending && step.is_send => {
                self.send_refused(step, refusal);
            }
            _ => refund.unclear_steps = refund.unclear_steps.saturating_add(1),
        }
        None
    }

    /// Resends a refund that was in doubt and is no longer shown. A later operation may be hiding
    /// it, so only a success ends it, and a refusal does not free its amount.
    fn resend_in_doubt(&mut self, number: &RefundNo) -> Option<RefundStep> {
        let (step, now) = (self.begin_send(number), self.now);
        let refund = self.refund_mut(number)?;
        refund.state = RefundState::Processing;
        refund.next_step = Some(now + doubt_gap(now.since(refund.sent_at.unwrap_or(now))));
        step
    }

    /// Whether the payment would still hold this refund's amount if the refund had been made.
    fn could_refund_twice(&self, number: &RefundNo) -> bool {
        let trade = number.trade();
        let gone = self.order.live_refunds(&trade).filter(|it| it.state != RefundState::Waiting);
        let twice: Fen = gone.chain(self.order.refund(number)).map(|it| it.amount).sum();
        self.order.attempt(&trade).is_some_and(|attempt| twice <= attempt.trade.amount)
    }

    fn send_refused(&mut self, step: &RefundStep, refusal: &Refusal) {
        let (number, now) = (&step.number, self.now);
        let Some(refund) = self.refund_mut(number) else { return };
        refund.problem = Some(refusal.clone());
        if matches!(
            refusal.kind,
            RefusalKind::MerchantBalance | RefusalKind::Credentials | RefusalKind::ForNow
        ) {
            refund.unclear_steps = refund.unclear_steps.saturating_add(1);
        } else if refund.sends == 1 {
            self.fail(number, !step.is_awaited);
        } else {
            // An earlier send may have been accepted, or may still arrive. Query once it no longer
            // can.
            refund.repeat_refused = true;
            refund.next_step = Some(now + IN_FLIGHT);
        }
    }

    pub(super) fn succeed(&mut self, number: &RefundNo) {
        let channel = self.order.attempt(&number.trade()).map(|attempt| attempt.trade.channel);
        let Some((channel, refund)) = channel.zip(self.finish(number, RefundState::Succeeded))
        else {
            return;
        };
        let numbers = (number.as_str(), refund.channel_refund_id.as_deref());
        let by_hand = refund.is_returned_by_hand();
        let account = if by_hand { Account::Adjustments } else { Account::Channel(channel) };
        let paid = vec![(account, refund.amount)];
        self.post(EntryKind::RefundPaid, numbers, (Side::Debit, Account::RefundsOwed), paid);
    }

    /// Fails a refund. `needs_attention` is false if the requester is still waiting and hears of
    /// the failure directly.
    pub(super) fn fail(&mut self, number: &RefundNo, needs_attention: bool) {
        let now = self.now;
        let Some(refund) = self.refund_mut(number) else { return };
        if refund.cause == RefundCause::Unwanted {
            // An unwanted payment must go back to its payer, so its refund restarts under a new
            // number.
            refund.next_step = Some(now + LEASE + retry_gap(refund.restarts.saturating_mul(5)));
            refund.restarts = refund.restarts.saturating_add(1);
            refund.state = RefundState::Waiting;
            (refund.sends, refund.repeat_refused, refund.by_reversal) = (0, false, false);
            self.fit_waiting_refunds(&number.trade());
        } else {
            refund.needs_attention = (needs_attention || refund.told_accepted) && !refund.cancelled;
            self.finish(number, RefundState::Failed);
            self.post_release(number);
        }
        self.write_off_if_denied(&number.trade());
    }

    pub(super) fn finish(&mut self, number: &RefundNo, state: RefundState) -> Option<Refund> {
        let now = self.now;
        let refund = self.refund_mut(number)?;
        refund.state = state;
        refund.finished_at = Some(now);
        refund.next_step = refund.needs_attention.then_some(now);
        (refund.suspended, refund.held) = (false, false);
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

pub(super) fn refunded_at_channel() -> Refusal {
    problem(
        "REFUNDED_AT_CHANNEL",
        "the payment was refunded at the channel, and too little is left",
    )
}

pub(super) fn problem(code: &str, message: &str) -> Refusal {
    Refusal::new(RefusalKind::Other, code, message)
}
