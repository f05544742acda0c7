//! No payout was sent unapproved, while payouts were off, once it was called off, or too late.

use std::time::Duration;

use feiqian_shared::model::Payout;
use feiqian_shared::time::Timestamp;

use super::Case;
use crate::auditor::refunds::may_be_released;
use crate::auditor::{Audit, LONGEST_RUN, Require};
use crate::evidence::DecisionKind;

const RESEND_WINDOW: Duration = Duration::from_hours(24);

pub(super) fn check(audit: &Audit<'_>, case: &Case, require: Require<'_>) {
    let (reference, beginnings) = (&case.payout.reference, beginnings(case));
    for left_at in &case.sends {
        let is_stored = beginnings.iter().any(|at| (*at..=*at + LONGEST_RUN).contains(left_at));
        require(is_stored, format!("payout {reference} left unrecorded at {}", left_at.plain()));
    }
    let Some(first) = beginnings.first().filter(|_| !case.sends.is_empty()) else { return };
    check_approval(audit, case, *first, require);
    let last_chance = case.sends[0] + RESEND_WINDOW + LONGEST_RUN;
    let is_in_time = case.sends.iter().all(|left_at| *left_at <= last_chance);
    require(is_in_time, format!("payout {reference} was sent again after more than a day"));
    if case.sends.len() > 1 {
        audit.sim.trace.count("payouts sent again");
    }

    let switchings = &audit.evidence.payouts.switchings;
    for began_at in beginnings {
        let time = began_at.plain();
        for off in switchings.iter().filter(|it| it.is_acknowledged && !it.is_release) {
            let is_free = began_at <= off.span.end || may_be_released(switchings, off, began_at);
            require(is_free, format!("payout {reference} was sent at {time}, with payouts off"));
        }
        let mut cancellations = case.decisions(audit, DecisionKind::Cancel);
        let is_called_off = cancellations.any(|it| it.is_acknowledged && it.span.end < began_at);
        require(!is_called_off, format!("payout {reference} was sent at {time}, though cancelled"));
    }
}

/// A send begins with the write in which a worker claims it.
fn beginnings(case: &Case) -> Vec<Timestamp> {
    let count = |payout: &Payout| serde_json::json!(payout)["tracking"]["sends"].as_u64();
    let claims = case.changes().filter(|(_, before, after)| count(before) < count(after));
    claims.map(|(at, ..)| at).collect()
}

fn check_approval(audit: &Audit<'_>, case: &Case, began_at: Timestamp, require: Require<'_>) {
    let (reference, amount) = (&case.payout.reference, case.payout.transfer.amount);
    let is_small = super::limit::in_force(audit, began_at - LONGEST_RUN..began_at)
        .any(|limits| limits.approval_over.is_none_or(|most| amount <= most));
    let is_approved =
        case.decisions(audit, DecisionKind::Approve).any(|it| it.span.start <= began_at);
    require(is_small || is_approved, format!("payout {reference} of {amount} fen left unapproved"));
    let is_rejected = case.decisions(audit, DecisionKind::Reject).any(|it| it.is_acknowledged);
    require(!is_rejected, format!("payout {reference} left, though rejected"));
    if !is_small {
        audit.sim.trace.count("payouts sent after an approval");
    }
}
