//! No refund exceeded its payment, left unasked, left early or left while it was held back.

use std::time::Duration;

use feiqian_shared::model::{Order, Refund, RefundState};
use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;

use super::{Audit, Require, is_named};
use crate::evidence::Hold;
use crate::outside::at_channel;

const DELAY: Duration = Duration::from_hours(24);
/// How long a refund may wait once the faults have stopped. This allows for earlier refunds and
/// their retries.
const MAX_WAIT_IN_RECOVERY: Duration = Duration::from_hours(1);

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    // A channel would refuse the excess, so it is looked for in every version that was stored.
    for (_, order) in &audit.versions {
        for attempt in &order.attempts {
            let (number, paid) =
                (&attempt.trade.number, attempt.payment().map(|it| it.receipt.total));
            let without = |leaves_out: fn(&Refund) -> bool| -> Fen {
                let live = order.refunds_of(number).filter(|it| it.state != RefundState::Failed);
                live.filter(|it| !leaves_out(it)).map(|refund| refund.amount).sum()
            };
            // A refund that was already sent when staff made theirs cannot be recalled.
            let reserved = without(|it| it.made_at_channel).max(without(|it| {
                matches!(it.state, RefundState::Sending | RefundState::Processing)
            }));
            let violation = format!("{reserved} fen was to go back from {number}, paid {paid:?}");
            require(reserved <= paid.unwrap_or_default(), violation);
        }
    }
    for order in &audit.orders {
        for refund in order.requested_refunds().filter(|refund| !refund.made_at_channel) {
            check_requested(audit, order, refund, require);
        }
    }
}

fn check_requested(audit: &Audit<'_>, order: &Order, refund: &Refund, require: Require<'_>) {
    let number = &refund.number;
    let request = audit.evidence.refund_requests.iter().find(|request| {
        is_named(order, &request.order)
            && (&request.reference, request.amount) == (&refund.reference, refund.amount)
    });
    let Some(request) = request else {
        return require(false, format!("nobody asked for {number}"));
    };
    let is_twin =
        |it: &&Refund| (&it.reference, &it.retry_of) == (&refund.reference, &refund.retry_of);
    let twins = order.requested_refunds().filter(is_twin);
    let is_first_revocation = refund.reference.is_empty() && refund.retry_of.is_none();
    require(is_first_revocation || twins.count() == 1, format!("{number} has a twin"));
    if let Some(earlier) = &refund.retry_of {
        let has_failed = order.refund(earlier).is_some_and(|it| it.state == RefundState::Failed);
        let is_due = has_failed && audit.evidence.retries.contains(earlier);
        require(is_due, format!("{number} takes the place of {earlier} without cause"));
    }
    let was_asked = audit.evidence.cancellations.contains(number);
    require(!refund.cancelled || was_asked, format!("{number} was cancelled unasked"));
    // A retry is an operator's order to send it now.
    let is_delayed = request.is_delayed && refund.retry_of.is_none();

    // A refund counts as sent from the write in which a worker claims its send.
    let has_left = |version: &Order| version.refund(number).is_some_and(|it| it.sent_at.is_some());
    let Some((left_at, _)) = audit.versions_of(order).find(|(_, it)| has_left(it)) else { return };
    if let Some(taken) = at_channel(&audit.books, refund) {
        let is_as_stored = taken.accepted_at_ms >= *left_at && taken.amount == refund.amount;
        require(
            is_as_stored,
            format!("the channel took {taken:?}, which is not {number} as stored"),
        );
    }
    require(
        !is_delayed || request.at + DELAY <= *left_at + audit.sim.scenario.skew(),
        format!("{number} left early"),
    );
    let free_from =
        refund.not_before.unwrap_or(refund.requested_at).max(audit.evidence.faults_stopped_at);
    require(
        *left_at <= free_from + MAX_WAIT_IN_RECOVERY,
        format!("{number} was forgotten for long"),
    );

    for hold in audit.evidence.holds.iter().filter(|it| it.is_acknowledged && !it.is_release) {
        let binds = match &hold.refund {
            // A refund that has left cannot be suspended, so the time does not matter.
            Some(suspended) => suspended == number.as_str(),
            None => is_delayed && hold.span.end < *left_at,
        };
        let violation = format!("{number} left though held back at {}", hold.span.start.plain());
        require(!binds || may_be_released(&audit.evidence.holds, hold, *left_at), violation);
    }
}

/// Whether a release can have taken effect after the hold and by `moment`. A release that ended
/// before the hold cannot, even if its write was delayed.
pub(super) fn may_be_released(all: &[Hold], hold: &Hold, moment: Timestamp) -> bool {
    all.iter().any(|release| {
        (release.is_release && release.refund == hold.refund)
            && release.span.start <= moment
            && release.span.end >= hold.span.start
    })
}
