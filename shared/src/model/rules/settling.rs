//! Following an attempt until its channel says that it is paid or can never be.

use super::Change;
use crate::model::schedule::{IN_FLIGHT, LEASE};
use crate::model::{Attempt, AttemptState, Ending, Refusal, Source, TradeNo, TradeState};
use crate::time::Timestamp;

impl Change {
    /// Marks open attempts as closing, to be stopped at their channels by `due`.
    pub(super) fn abandon_attempts(
        &mut self,
        ending: &Ending,
        due: Timestamp,
        selects: impl Fn(&Attempt) -> bool,
    ) {
        for attempt in &mut self.order.attempts {
            if attempt.state == AttemptState::Open && selects(attempt) {
                attempt.state = AttemptState::Closing(ending.clone());
                attempt.next_check = Some(attempt.next_check.map_or(due, |check| check.min(due)));
            }
        }
    }

    /// Abandons the open attempts. The caller then stops them at their channels.
    pub(crate) fn cancel_attempts(&mut self) {
        self.abandon_attempts(&Ending::Cancelled, self.now + LEASE, |_| true);
    }

    /// Abandons the attempts whose deadlines have passed.
    pub(crate) fn expire_attempts(&mut self) {
        let now = self.now;
        self.abandon_attempts(&Ending::Expired, now, |attempt| attempt.trade.expires_at <= now);
    }

    /// Claims the due checks by scheduling the next ones, which take over if the worker dies.
    pub(crate) fn claim_checks(&mut self) -> Vec<TradeNo> {
        let now = self.now;
        let is_due = |attempt: &&mut Attempt| attempt.next_check.is_some_and(|check| check <= now);
        let claim = |attempt: &mut Attempt| {
            attempt.next_check = Some(attempt.check_after(now));
            attempt.trade.number.clone()
        };
        self.order.attempts.iter_mut().filter(is_due).map(claim).collect()
    }

    /// Marks an abandoned attempt as reversing, and says whether it did. The reversal may be sent
    /// only after this is committed. Otherwise we could keep a payment that the reversal takes
    /// back.
    pub(crate) fn begin_reversal(&mut self, number: &TradeNo) -> bool {
        let Some(attempt) = self.attempt_mut(number) else { return false };
        let is_abandoned = attempt.ending().is_some();
        attempt.reversing |= is_abandoned;
        is_abandoned
    }

    /// Applies what the channel says of a trade. `asked_at` is when the request was sent.
    pub(crate) fn observe(
        &mut self,
        number: &TradeNo,
        state: &TradeState,
        source: Source,
        asked_at: Timestamp,
    ) {
        self.verify_attempt_finding(number, state, asked_at);
        self.apply_trade_state(number, state, source, asked_at);
        self.note_refunds_in(number, state, source, asked_at);
    }

    fn apply_trade_state(
        &mut self,
        number: &TradeNo,
        state: &TradeState,
        source: Source,
        asked_at: Timestamp,
    ) {
        let now = self.now;
        let Some(attempt) = self.attempt_mut(number) else { return };
        match (state, attempt.state.clone()) {
            (_, AttemptState::Paid(_)) => {}
            (TradeState::Paid(receipt), _) => self.book_payment(number, receipt, source),
            (TradeState::Closed(refusal), _) => {
                let ending = match refusal {
                    Some(refusal) => Ending::Refused(refusal.clone()),
                    None if attempt.trade.expires_at <= now => Ending::Expired,
                    None => Ending::ClosedByChannel,
                };
                self.end_attempt(number, ending);
            }
            (TradeState::InDoubt(doubt), _) => self.close_in_doubt(number, doubt),
            (TradeState::Absent | TradeState::Waiting, AttemptState::Open) => {
                attempt.unclear_checks = 0;
            }
            (TradeState::Failing(refusal), AttemptState::Open) => {
                let this = |attempt: &Attempt| attempt.trade.number == *number;
                self.abandon_attempts(&Ending::Refused(refusal.clone()), now + LEASE, this);
            }
            (TradeState::Absent, _) => self.close_and_keep_polling(number, asked_at),
            (TradeState::Waiting | TradeState::Failing(_), _) => self.unclear(number),
        }
    }

    /// The only request for this trade was refused, so the channel has nothing that could be paid.
    pub(crate) fn declined(&mut self, number: &TradeNo, refusal: &Refusal) {
        self.end_attempt(number, Ending::Refused(refusal.clone()));
    }

    pub(crate) fn unclear(&mut self, number: &TradeNo) {
        if let Some(attempt) = self.attempt_mut(number).filter(|it| it.next_check.is_some()) {
            attempt.unclear_checks = attempt.unclear_checks.saturating_add(1);
        }
    }

    /// Closes an attempt whose trade the channel does not know. The trade can still appear, if its
    /// code is scanned or a slow request arrives, so polling goes on until after its deadline.
    fn close_and_keep_polling(&mut self, number: &TradeNo, asked_at: Timestamp) {
        let now = self.now;
        let was_checked = self.order.attempt(number).is_some_and(|it| it.next_check.is_some());
        self.end_attempt(number, Ending::Cancelled);
        if let Some(attempt) = self.attempt_mut(number)
            && was_checked
            && asked_at < attempt.trade.expires_at + IN_FLIGHT
        {
            attempt.next_check = Some(attempt.check_after(now));
        }
    }

    /// Fails an attempt whose outcome the channel does not know, so that the next attempt can
    /// start. Polling goes on until the channel or an operator settles it, and any payment is
    /// refunded.
    fn close_in_doubt(&mut self, number: &TradeNo, doubt: &Refusal) {
        let now = self.now;
        if !self.order.attempt(number).is_some_and(Attempt::is_unsettled) {
            return;
        }
        self.end_attempt(number, Ending::Refused(doubt.clone()));
        if let Some(attempt) = self.attempt_mut(number) {
            (attempt.doubt, attempt.reversing) = (Some(doubt.clone()), true);
            attempt.next_check = Some(attempt.check_after(now));
        }
    }

    /// Closes an unpaid attempt. If the attempt already has a reason for ending, that reason is
    /// kept.
    pub(super) fn end_attempt(&mut self, number: &TradeNo, ending: Ending) {
        let now = self.now;
        let Some(attempt) = self.attempt_mut(number).filter(|it| it.payment().is_none()) else {
            return;
        };
        if attempt.is_live() {
            let ending = attempt.ending().cloned().unwrap_or(ending);
            attempt.state = AttemptState::Closed { ending, at: now };
        }
        attempt.next_check = None;
        attempt.doubt = None;
        attempt.unclear_checks = 0;
        self.finish_closing();
    }
}
