//! What people decide about a payout: to make it, approve it, cancel it or settle it by hand.

use std::time::Duration;

use super::{PayoutChange, PayoutLimits};
use crate::model::{
    Cancellation, Denial, Finding, FoundOutcome, PayoutCall, PayoutState, Refusal, RefusalKind,
    Resolution,
};

/// How long a payout waits for its approval before it raises an alarm.
const APPROVAL_PATIENCE: Duration = Duration::from_hours(1);

impl PayoutChange {
    /// Accepts a new payout: counts it against today's limit, and reserves its amount.
    pub(crate) fn open(&mut self, limits: &PayoutLimits) -> Result<(), Denial> {
        let amount = self.payout.transfer.amount;
        if amount.is_zero() || amount.payable().is_err() {
            return Err(Denial::BadAmount);
        }
        if self.wallet_balance.is_some() {
            return Err(Denial::WalletRefused);
        }
        self.count_today(limits).map_err(|left| Denial::OverDailyLimit { left })?;
        self.reserve();
        if limits.needs_approval(&self.payout) {
            self.await_approval();
        } else {
            self.make_ready();
        }
        Ok(())
    }

    pub(super) fn await_approval(&mut self) {
        (self.payout.state, self.payout.hold) = (PayoutState::AwaitingApproval, None);
        self.payout.tracking.next_step = Some(self.now + APPROVAL_PATIENCE);
    }

    pub(crate) fn approve(&mut self, by: &Resolution) -> Result<(), Denial> {
        match self.payout.state {
            PayoutState::AwaitingApproval => {
                self.payout.approval = Some(by.clone());
                self.make_ready();
                Ok(())
            }
            _ if self.payout.approval.is_some() && self.payout.cancellation.is_none() => Ok(()),
            _ => Err(Denial::NotAwaitingApproval),
        }
    }

    pub(crate) fn reject(&mut self, by: &Resolution) -> Result<(), Denial> {
        let cancellation = &mut self.payout.cancellation;
        match self.payout.state {
            PayoutState::AwaitingApproval => {
                *cancellation =
                    Some(Cancellation { at: self.now, by: Some(by.clone()), is_rejection: true });
                self.end_unpaid(PayoutState::Cancelled);
                Ok(())
            }
            _ if cancellation.as_ref().is_some_and(|it| it.is_rejection) => Ok(()),
            _ => Err(Denial::NotAwaitingApproval),
        }
    }

    /// Ends a payout that was never sent. One that was is sent no more, and ends as its channel says.
    pub(crate) fn cancel(&mut self, by: Option<&Resolution>) -> Result<(), Denial> {
        match self.payout.state {
            PayoutState::Paid | PayoutState::Failed => return Err(Denial::PayoutEnded),
            _ if self.payout.cancellation.is_some() => return Ok(()),
            PayoutState::Cancelled => return Ok(()),
            PayoutState::AwaitingApproval | PayoutState::Waiting => {
                self.end_unpaid(PayoutState::Cancelled);
            }
            PayoutState::Sending | PayoutState::Accepted => {
                self.payout.hold = None;
                self.plan(PayoutCall::Query, self.now);
            }
        }
        self.payout.cancellation =
            Some(Cancellation { at: self.now, by: by.cloned(), is_rejection: false });
        Ok(())
    }

    /// Has the job take its next step now. A payout that has ended is queried once more.
    pub(crate) fn hasten(&mut self) {
        if self.payout.first_sent_at.is_some() || self.payout.state == PayoutState::Waiting {
            let tracking = &mut self.payout.tracking;
            tracking.next_step = Some(tracking.next_step.map_or(self.now, |due| due.min(self.now)));
            tracking.last_sent_at = None;
        }
    }

    /// Ends a stuck payout on an operator's word. The channel may contradict that later.
    pub(crate) fn settle(&mut self, is_paid: bool, by: &Resolution) -> Result<(), Denial> {
        let outcome = if is_paid { FoundOutcome::Happened } else { FoundOutcome::DidNotHappen };
        if self.payout.finding.as_ref().is_some_and(|it| it.outcome == outcome && it.is_open()) {
            return Ok(());
        }
        if !self.payout.is_stuck() {
            return Err(Denial::FindingDoesNotFit);
        }
        self.payout.finding =
            Some(Finding { next_check: None, ..Finding::new(by, outcome, self.now) });
        if is_paid {
            self.end_paid();
        } else {
            let reason = "an operator found that it was not paid";
            self.payout.problem = Some(Refusal::new(RefusalKind::Other, "FOUND_UNPAID", reason));
            self.end_unpaid(PayoutState::Failed);
        }
        self.watch();
        Ok(())
    }

    fn make_ready(&mut self) {
        self.payout.state = PayoutState::Waiting;
        self.plan(PayoutCall::Send, self.now);
    }
}
