//! Choosing a payout's next call to its channel. This is the only place that lets money leave.

use std::time::Duration;

use super::{PayoutChange, PayoutLimits};
use crate::model::schedule::retry_gap;
use crate::model::{EncryptedName, Payout, PayoutCall, PayoutHold, PayoutState};
use crate::time::Timestamp;

/// A payout is sent again only this long after its first send. WeChat remembers a number for 30
/// days, and Alipay does not say for how long. A number that is forgotten would be paid again.
const RESEND_WINDOW: Duration = Duration::from_hours(24);
/// WeChat can answer "no such transfer" while it is still taking one.
const DOUBTED_FOR: Duration = Duration::from_mins(30);
/// WeChat closes a transfer that is not confirmed within 24 hours.
const OVERDUE_AFTER: Duration = Duration::from_hours(26);
/// The gap between two looks at a payout that waits for a person. Each look raises the alarm.
const WAITING_GAP: Duration = Duration::from_hours(1);
/// A new payout may be held only because the worker's settings are half a minute old, or one
/// download of a key has failed. Its gaps start at this, and grow with its age.
const FIRST_HELD_GAP: Duration = Duration::from_secs(30);
const WATCH_GAP: Duration = Duration::from_hours(24);

/// A call that has been stored, and may now be made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PayoutStep {
    pub(crate) call: PayoutCall,
    pub(super) number: u32,
    pub(super) at: Timestamp,
    /// The payout's sends, this one included.
    pub(super) sends: u32,
    /// What `doubted_until` was before this call.
    pub(super) earlier_doubt: Option<Timestamp>,
}

impl Payout {
    /// Whether the job has a step to take. One that the switch held is looked at whenever it is woken.
    pub(crate) fn is_due(&self, now: Timestamp) -> bool {
        self.hold == Some(PayoutHold::Switch) || self.has_reached_next_step(now)
    }

    fn has_reached_next_step(&self, now: Timestamp) -> bool {
        self.tracking.next_step.is_some_and(|due| due <= now)
    }

    pub(crate) fn wants_sending(&self) -> bool {
        (self.tracking.next_call == PayoutCall::Send || self.hold == Some(PayoutHold::Switch))
            && self.state != PayoutState::AwaitingApproval
    }

    pub(super) fn may_be_resent(&self, now: Timestamp) -> bool {
        self.cancellation.is_none() && self.first_sent_at.is_none_or(|at| now < at + RESEND_WINDOW)
    }
}

impl PayoutChange {
    /// Claims the step that is due, by planning the next in case the worker dies. For a send,
    /// `permit` has the present limits or the reason to hold it, and `name` is stored with it.
    pub(crate) fn claim_step(
        &mut self,
        permit: Option<Result<PayoutLimits, PayoutHold>>,
        name: Option<&EncryptedName>,
    ) -> Option<PayoutStep> {
        let (now, payout) = (self.now, &mut self.payout);
        // Any spare message wakes a held payout. A query then would send the next spare message.
        let is_switched_off = matches!(permit, Some(Err(PayoutHold::Switch)));
        if !payout.is_due(now) || (is_switched_off && !payout.has_reached_next_step(now)) {
            return None;
        }
        if payout.state == PayoutState::AwaitingApproval {
            payout.tracking.next_step = Some(now + WAITING_GAP);
            return None;
        }
        match payout.tracking.next_call {
            PayoutCall::Send if payout.may_be_resent(now) => self.claim_send(permit?, name),
            PayoutCall::Send | PayoutCall::Query => Some(self.begin(PayoutCall::Query)),
            PayoutCall::Cancel => {
                payout.tracking.last_cancelled_at = Some(now);
                Some(self.begin(PayoutCall::Cancel))
            }
        }
    }

    pub(super) fn plan(&mut self, call: PayoutCall, due: Timestamp) {
        (self.payout.tracking.next_call, self.payout.tracking.next_step) = (call, Some(due));
    }

    fn claim_send(
        &mut self,
        permit: Result<PayoutLimits, PayoutHold>,
        name: Option<&EncryptedName>,
    ) -> Option<PayoutStep> {
        let limits = match permit {
            Ok(limits) => limits,
            Err(hold) => return self.hold(hold),
        };
        // The threshold may have been lowered while the payout was waiting.
        if self.payout.state == PayoutState::Waiting && limits.needs_approval(&self.payout) {
            self.await_approval();
            return None;
        }
        // A transfer that the channel has accepted was counted on the day of that.
        if self.payout.state != PayoutState::Accepted && self.count_today(&limits).is_err() {
            return self.hold(PayoutHold::DailyLimit);
        }
        self.relies_on_switch = true;
        let (now, payout) = (self.now, &mut self.payout);
        if payout.state == PayoutState::Waiting {
            (payout.state, payout.first_sent_at) = (PayoutState::Sending, Some(now));
        }
        if let Some(stored) = payout.name.as_mut().filter(|it| it.encrypted.is_none()) {
            stored.encrypted = name.cloned();
        }
        payout.tracking.sends += 1;
        payout.tracking.last_sent_at = Some(now);
        let step = self.begin(PayoutCall::Send);
        self.payout.tracking.doubted_until = Some(now + DOUBTED_FOR);
        Some(step)
    }

    /// A payout that has been sent is still followed while it is held.
    fn hold(&mut self, hold: PayoutHold) -> Option<PayoutStep> {
        let is_due = self.payout.has_reached_next_step(self.now);
        let call = if self.payout.is_in_transit() { PayoutCall::Query } else { PayoutCall::Send };
        let gap = match hold {
            PayoutHold::Settings | PayoutHold::Name => self.now.since(self.payout.created_at),
            PayoutHold::Switch | PayoutHold::DailyLimit => WAITING_GAP,
        };
        if is_due || self.payout.hold != Some(hold) {
            self.payout.hold = Some(hold);
            let due = self.now + gap.clamp(FIRST_HELD_GAP, WAITING_GAP);
            self.plan(call, due.min(self.now.day().next().start()));
        }
        None
    }

    fn begin(&mut self, call: PayoutCall) -> PayoutStep {
        let (now, payout) = (self.now, &mut self.payout);
        let (is_final, tracking) = (payout.is_final(), &mut payout.tracking);
        tracking.next_step = if is_final {
            Some(now + WATCH_GAP).filter(|next| tracking.watched_until.is_some_and(|it| *next < it))
        } else {
            Some(now + retry_gap(tracking.unclear_calls))
        };
        tracking.next_call = PayoutCall::Query;
        tracking.calls += 1;
        tracking.unclear_calls = tracking.unclear_calls.saturating_add(1);
        tracking.is_overdue = payout.first_sent_at.is_some_and(|at| at + OVERDUE_AFTER <= now);
        payout.hold = None;
        let (number, sends, earlier_doubt) =
            (tracking.calls, tracking.sends, tracking.doubted_until);
        PayoutStep { call, number, at: now, sends, earlier_doubt }
    }
}
