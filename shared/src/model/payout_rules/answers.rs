//! Applying what a channel says of a payout. An error is about a request and never about the
//! transfer, so only the channel's books can fail a payout.

use std::time::Duration;

use super::{PayoutChange, PayoutStep};
use crate::model::{
    AnswerOutcome, ChannelCall, ChannelError, FindingVerdict, FoundOutcome, Outcome, Payout,
    PayoutAnswer, PayoutCall, PayoutState, Refusal, RefusalKind, TransferState, UnclearAnswer,
};
use crate::time::Timestamp;

/// WeChat answers queries about the last 30 days only. After this, "absent" proves nothing.
const CHANNEL_MEMORY: Duration = Duration::from_hours(28 * 24);

impl Payout {
    /// Whether its channel can still be expected to know it.
    pub(crate) fn is_remembered(&self, now: Timestamp) -> bool {
        self.first_sent_at.is_some_and(|at| now < at + CHANNEL_MEMORY)
    }
}

impl PayoutChange {
    pub(crate) fn answered(&mut self, step: &PayoutStep, answer: &Outcome<TransferState>) {
        let is_latest = self.payout.tracking.calls == step.number;
        if self.payout.last_answer.as_ref().is_some_and(|it| it.call == step.number) {
            return;
        }
        let outcome = match answer {
            Ok(TransferState::Absent) if self.payout.tracking.sends != step.sends => return,
            Ok(TransferState::Absent) => self.found_absent(step),
            Ok(state) => self.observe(state, Some(step.call).filter(|_| is_latest)),
            Err(error) => {
                if let (ChannelError::Refused(refusal), PayoutCall::Send) = (error, step.call) {
                    self.send_refused(step, refusal);
                }
                AnswerOutcome::Unclear(
                    UnclearAnswer::new(ChannelCall::Query, error, self.now).detail,
                )
            }
        };
        if !matches!(outcome, AnswerOutcome::Unclear(_)) {
            self.payout.tracking.unclear_calls = 0;
        }
        if self.payout.last_answer.as_ref().is_none_or(|it| it.call < step.number) {
            self.payout.last_answer =
                Some(PayoutAnswer { call: step.number, at: self.now, outcome });
        }
    }

    /// Applies the state of a transfer that the channel knows. `call` is the call that learnt it,
    /// unless that was a callback or a later call has begun.
    pub(crate) fn observe(
        &mut self,
        state: &TransferState,
        call: Option<PayoutCall>,
    ) -> AnswerOutcome {
        if self.payout.first_sent_at.is_none() {
            return self.found_before_sending(state);
        }
        self.payout.tracking.is_known = true;
        match state {
            TransferState::Paid { transfer_id, paid_at } => self.found_paid(transfer_id, *paid_at),
            TransferState::Failed(reason) => self.found_unpaid(Some(reason), false),
            TransferState::Returned(reason) => self.found_unpaid(Some(reason), true),
            TransferState::Cancelled => self.found_unpaid(None, false),
            _ => self.found_under_way(state, call),
        }
    }

    /// After the table is restored from a backup, the channel can know what we have yet to send.
    fn found_before_sending(&mut self, state: &TransferState) -> AnswerOutcome {
        self.raise_incident("the channel reports on a payout that was not sent from here");
        self.payout.first_sent_at = Some(self.now);
        if !self.payout.is_final() {
            (self.payout.state, self.payout.hold) = (PayoutState::Sending, None);
            self.plan(PayoutCall::Query, self.now);
        }
        self.observe(state, None)
    }

    fn found_paid(
        &mut self,
        transfer_id: &Option<String>,
        paid_at: Option<Timestamp>,
    ) -> AnswerOutcome {
        // A repeat of this news must not undo a return that has followed it.
        if !self.payout.tracking.was_confirmed_paid {
            if matches!(self.payout.state, PayoutState::Failed | PayoutState::Cancelled) {
                self.raise_incident(
                    "a payout that was given up has been paid, and is booked again",
                );
            }
            (self.payout.transfer_id, self.payout.paid_at) = (transfer_id.clone(), paid_at);
            self.payout.tracking.was_confirmed_paid = true;
            self.judge_finding(FoundOutcome::Happened);
            self.end_paid();
            (self.payout.tracking.next_step, self.payout.tracking.watched_until) = (None, None);
        }
        AnswerOutcome::Paid
    }

    /// `reason` is `None` if the transfer was cancelled.
    fn found_unpaid(&mut self, reason: Option<&Refusal>, is_returned: bool) -> AnswerOutcome {
        // The news of the payment can arrive after the news of its return.
        self.payout.tracking.was_confirmed_paid |= is_returned;
        if self.payout.state == PayoutState::Paid {
            if self.payout.tracking.was_confirmed_paid && !is_returned {
                self.raise_incident("the channel called this payout paid, and now calls it unpaid");
                return AnswerOutcome::Unpaid;
            }
            self.raise_incident("a payout that was booked as paid did not stay with its payee");
        }
        self.judge_finding(FoundOutcome::DidNotHappen);
        if !matches!(self.payout.state, PayoutState::Failed | PayoutState::Cancelled) {
            self.payout.problem = reason.cloned();
            self.give_up(reason.is_none());
        }
        AnswerOutcome::Unpaid
    }

    fn found_under_way(
        &mut self,
        state: &TransferState,
        call: Option<PayoutCall>,
    ) -> AnswerOutcome {
        if self.payout.is_in_transit() {
            (self.payout.state, self.payout.problem) = (PayoutState::Accepted, None);
            if let TransferState::AwaitingPayee { package: Some(package) } = state {
                self.payout.package = Some(package.clone());
            }
        }
        let Some(call) = call else { return AnswerOutcome::UnderWay };
        let (now, payout) = (self.now, &self.payout);
        let is_given_up = match payout.state {
            PayoutState::Failed | PayoutState::Cancelled => true,
            // Nothing will send it again, and a stalled transfer never ends by itself.
            PayoutState::Paid => {
                *state == TransferState::Stalled && !payout.tracking.was_confirmed_paid
            }
            _ => false,
        };
        let is_stoppable = *state != TransferState::Processing;
        let lacks_a_send = match state {
            TransferState::Stalled => call == PayoutCall::Query,
            TransferState::AwaitingPayee { .. } => payout.package.is_none(),
            _ => false,
        };
        if call == PayoutCall::Cancel {
            self.plan(PayoutCall::Query, now);
        } else if is_stoppable
            && (is_given_up || payout.is_in_transit() && payout.cancellation.is_some())
        {
            self.plan_after(PayoutCall::Cancel, payout.tracking.last_cancelled_at);
        } else if payout.is_in_transit() && lacks_a_send && payout.may_be_resent(now) {
            self.plan_after(PayoutCall::Send, payout.tracking.last_sent_at);
        } else if payout.is_in_transit() {
            self.plan_after(PayoutCall::Query, Some(now));
        }
        AnswerOutcome::UnderWay
    }

    /// The channel has no transfer of this number, and none was sent since the query began.
    fn found_absent(&mut self, step: &PayoutStep) -> AnswerOutcome {
        let (now, payout) = (self.now, &self.payout);
        if payout.tracking.is_known || !payout.is_remembered(now) {
            return AnswerOutcome::Unclear("the channel no longer knows the transfer".into());
        }
        let doubted_until = payout.tracking.doubted_until.filter(|until| step.at < *until);
        let is_refused = payout.problem.as_ref().is_some_and(|it| it.kind == RefusalKind::Other);
        match (payout.is_final(), doubted_until) {
            (false, _) if !is_refused && payout.may_be_resent(now) => {
                self.plan_after(PayoutCall::Send, payout.tracking.last_sent_at);
            }
            (false, Some(until)) => self.plan(PayoutCall::Query, until),
            (true, Some(_)) => {}
            (_, None) => {
                let never_taken = "the channel did not take it in time";
                let never_taken = Refusal::new(RefusalKind::Other, "NOT_TAKEN", never_taken);
                let reason = payout.problem.clone().unwrap_or(never_taken);
                return self
                    .found_unpaid(Some(&reason).filter(|_| payout.cancellation.is_none()), false);
            }
        }
        AnswerOutcome::Unpaid
    }

    /// A refusal takes back only the doubt that its own request added. A query decides the rest.
    fn send_refused(&mut self, step: &PayoutStep, refusal: &Refusal) {
        if self.payout.tracking.sends != step.sends || !self.payout.is_in_transit() {
            return;
        }
        self.payout.tracking.doubted_until = step.earlier_doubt;
        self.payout.problem = Some(refusal.clone());
        if refusal.kind == RefusalKind::Other || self.payout.cancellation.is_some() {
            self.plan(PayoutCall::Query, self.now);
        } else {
            self.plan_after(PayoutCall::Query, Some(self.now));
        }
    }

    fn give_up(&mut self, is_cancelled: bool) {
        self.end_unpaid(if is_cancelled { PayoutState::Cancelled } else { PayoutState::Failed });
        // One of several sends may be very late, and so may one that the channel has never shown.
        let tracking = &self.payout.tracking;
        if tracking.doubted_until.is_some() && (tracking.sends > 1 || !tracking.is_known) {
            self.watch();
        }
    }

    fn judge_finding(&mut self, truth: FoundOutcome) {
        if let Some(finding) = self.payout.finding.as_mut().filter(|it| it.is_open()) {
            let is_right = finding.outcome == truth;
            finding.end(if is_right {
                FindingVerdict::Confirmed
            } else {
                FindingVerdict::Contradicted
            });
        }
    }

    /// Plans a call, spaced from the last of its kind by a gap that grows with the payout's age.
    fn plan_after(&mut self, call: PayoutCall, last: Option<Timestamp>) {
        let age = self.now.since(self.payout.first_sent_at.unwrap_or(self.now));
        let gap = (age / 2).clamp(Duration::from_secs(15), Duration::from_hours(1));
        self.plan(call, last.map_or(self.now, |last| self.now.max(last + gap)));
    }
}
