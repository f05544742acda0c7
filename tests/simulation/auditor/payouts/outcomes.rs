//! Every payout ended as its channel has it, and nothing untrue was said of it on the way.

use std::time::Duration;

use feiqian_shared::model::{Incident, Payout, PayoutState};
use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;

use super::Case;
use crate::auditor::{Audit, Require};
use crate::evidence::DecisionKind::{Cancel, FindPaid, FindUnpaid, Reject};
use crate::evidence::PayoutStatus;
use crate::outside::Transfer;

/// After this, WeChat can neither show nor close a transfer.
const WECHAT_MEMORY: Duration = Duration::from_hours(30 * 24);

pub(super) fn check(audit: &Audit<'_>, case: &Case, require: Require<'_>) {
    let (Payout { reference, state, .. }, trace) = (&case.payout, &audit.sim.trace);
    trace.count(&format!("payouts that ended {state:?}"));
    let agrees = match state {
        _ if rests_on_a_finding(audit, case) => case.payout.is_final(),
        PayoutState::Paid => case.transfers.iter().any(Transfer::is_paid),
        PayoutState::Failed | PayoutState::Cancelled => {
            !case.transfers.iter().any(Transfer::stands)
        }
        _ => false,
    };
    require(agrees, format!("payout {reference} is {state:?}, against {:?}", case.transfers));
    // A stalled transfer that was found paid is cancelled, since it would never end.
    let was_called_off = [Cancel, Reject, FindPaid].into_iter().any(|kind| case.has(audit, kind));
    let violation = format!("payout {reference} was cancelled unasked");
    require(*state != PayoutState::Cancelled || was_called_off, violation);

    for status in audit.evidence.payouts.statuses.iter().filter(|it| it.reference == *reference) {
        let (said, time) = (&status.status, status.at.plain());
        require(
            is_true(audit, case, status),
            format!("payout {reference} was not {said} at {time}"),
        );
    }
    for (_, before, after) in case.changes() {
        if before.hold != after.hold
            && let Some(hold) = after.hold
        {
            trace.count(&format!("payouts held: {hold:?}"));
        }
        if before.is_final() && before.state != after.state {
            check_reversal(audit, case, &after, require);
        }
    }
}

/// A payout's end changes only if its money comes back or a finding was untrue, and never silently.
fn check_reversal(audit: &Audit<'_>, case: &Case, after: &Payout, require: Require<'_>) {
    let (reference, state) = (&after.reference, after.state);
    audit.sim.trace.count(&format!("payouts that became {state:?} after their end"));
    let has_cause = match state {
        PayoutState::Paid => case.has(audit, FindUnpaid),
        _ => case.has(audit, FindPaid) || case.transfers.iter().any(Transfer::has_come_back),
    };
    require(has_cause, format!("payout {reference} had ended, and became {state:?}"));
    let has_incident = audit.incidents.iter().any(|it| it.number == after.transfer.number.as_str());
    require(has_incident, format!("payout {reference} became {state:?} without an incident"));
}

/// Whether it was settled by hand when its channel could no longer be asked.
fn rests_on_a_finding(audit: &Audit<'_>, case: &Case) -> bool {
    let Some(sent_at) = case.payout.first_sent_at else { return false };
    let is_forgotten = sent_at + WECHAT_MEMORY < audit.sim.now();
    let is_found = case.has(audit, FindPaid) || case.has(audit, FindUnpaid);
    if is_forgotten && is_found {
        audit.sim.trace.count("payouts settled after a month");
    }
    is_forgotten && is_found
}

fn is_true(audit: &Audit<'_>, case: &Case, status: &PayoutStatus) -> bool {
    let label = audit.merchant.label(&status.reference);
    let mut then = status.transfers.iter().filter(|transfer| transfer.remark == label);
    match status.status.as_str() {
        "paid" => then.any(|it| it.is_paid() || it.has_come_back()) || case.has(audit, FindPaid),
        "failed" | "canceled" => {
            !then.chain(&case.transfers).any(Transfer::stands) || case.has(audit, FindUnpaid)
        }
        other => ["pending", "in_transit"].contains(&other),
    }
}

/// Whether the incident is about a payout whose end really changed.
pub(in crate::auditor) fn explains_incident(audit: &Audit<'_>, incident: &Incident) -> bool {
    let mut cases = audit.payouts.iter();
    cases.find(|case| case.payout.transfer.number.as_str() == incident.number).is_some_and(|case| {
        case.changes().any(|(_, before, after)| before.is_final() && before.state != after.state)
    })
}

/// The type and the object of each event that the payouts' ends call for.
pub(in crate::auditor) fn owed_events(audit: &Audit<'_>) -> Vec<(String, String)> {
    let of_case = |case: &Case| {
        let changed = case.changes().filter(|(_, before, after)| before.state != after.state);
        let ends = changed.filter_map(|(.., after)| match after.state {
            PayoutState::Paid => Some("payout.paid"),
            PayoutState::Failed => Some("payout.failed"),
            PayoutState::Cancelled => Some("payout.canceled"),
            _ => None,
        });
        let kinds = ends.chain(["payout.created"]);
        Vec::from_iter(kinds.map(|kind| (kind.into(), format!("po_{}", case.payout.id))))
    };
    audit.payouts.iter().flat_map(of_case).collect()
}

/// What withdrawals have taken from the wallet in the end, by the channels' books.
pub(in crate::auditor) fn withdrawn(audit: &Audit<'_>) -> Fen {
    let of_case = |case: &Case| {
        let paid = if rests_on_a_finding(audit, case) && case.payout.state == PayoutState::Paid {
            case.payout.transfer.amount
        } else if rests_on_a_finding(audit, case) {
            Fen::ZERO
        } else {
            case.transfers.iter().filter(|it| it.is_paid()).map(|it| it.amount).sum()
        };
        if !paid.is_zero() {
            audit.sim.trace.count("withdrawals paid");
        }
        // Only a wallet that got the money back on a finding can lack it.
        paid.saturating_sub(if case.has(audit, FindUnpaid) {
            case.payout.shortfall
        } else {
            Fen::ZERO
        })
    };
    audit.payouts.iter().filter(|case| case.payout.wallet.is_some()).map(of_case).sum()
}

/// Whether a payout that had been given up was booked as paid at this moment.
pub(in crate::auditor) fn was_booked_again_at(audit: &Audit<'_>, moment: Timestamp) -> bool {
    audit.payouts.iter().flat_map(Case::changes).any(|(at, before, after)| {
        at == moment && before.is_final() && after.state == PayoutState::Paid
    })
}
