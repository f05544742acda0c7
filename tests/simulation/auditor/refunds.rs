//! No refund exceeded its payment, left unasked, left early or left while it was held back.

use std::time::Duration;

use feiqian_shared::model::{Order, Refund, RefundState};
use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;

use super::{Audit, Require, is_named};
use crate::evidence::Hold;
use crate::outside::{ChannelRefund, Trade};

const DELAY: Duration = Duration::from_hours(24);
/// Room for the refunds before it, each with its retries.
const LATEST_WHEN_CALM: Duration = Duration::from_hours(1);

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    // A channel would refuse the excess, so it is looked for in every version that was stored.
    for (_, order) in &audit.versions {
        for attempt in &order.attempts {
            let (number, paid) =
                (&attempt.trade.number, attempt.payment().map(|it| it.receipt.total));
            let live = order.refunds_of(number).filter(|it| it.state != RefundState::Failed);
            let reserved: Fen = live.map(|refund| refund.amount).sum();
            let complaint = format!("{reserved} fen was to go back from {number}, paid {paid:?}");
            require(reserved <= paid.unwrap_or_default(), complaint);
        }
    }
    for order in &audit.orders {
        for refund in order.requested_refunds() {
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
    let twins = order.requested_refunds().filter(|other| other.reference == refund.reference);
    require(refund.reference.is_empty() || twins.count() == 1, format!("{number} has a twin"));

    // It leaves with the write that gives a worker the right to send it.
    let has_left = |version: &Order| version.refund(number).is_some_and(|it| it.sent_at.is_some());
    let Some((left_at, _)) = audit.versions_of(order).find(|(_, it)| has_left(it)) else { return };
    if let Some(taken) = at_channel(&audit.books, refund) {
        let is_as_stored = taken.accepted_at_ms >= *left_at && taken.amount == refund.amount;
        require(
            is_as_stored,
            format!("the channel took {taken:?}, which is not {number} as stored"),
        );
    }
    require(!request.is_delayed || request.at + DELAY <= *left_at, format!("{number} left early"));
    let free_from = refund.not_before.unwrap_or_default().max(audit.evidence.calm_from);
    require(*left_at <= free_from + LATEST_WHEN_CALM, format!("{number} was forgotten for long"));

    for hold in audit.evidence.holds.iter().filter(|it| it.is_acknowledged && !it.is_release) {
        let binds = match &hold.refund {
            // A refund that has left cannot be suspended, so the time does not matter.
            Some(suspended) => suspended == number.as_str(),
            None => request.is_delayed && hold.span.end < *left_at,
        };
        let complaint = format!("{number} left though held back at {}", hold.span.start.plain());
        require(!binds || may_be_released(audit, hold, *left_at), complaint);
    }
}

/// Whether a release can have taken effect after the hold and by `moment`. One that had ended
/// before the hold cannot, even if its write was still on its way.
fn may_be_released(audit: &Audit<'_>, hold: &Hold, moment: Timestamp) -> bool {
    audit.evidence.holds.iter().any(|release| {
        (release.is_release && release.refund == hold.refund)
            && release.span.start <= moment
            && release.span.end >= hold.span.start
    })
}

pub(super) fn at_channel<'a>(books: &'a [Trade], refund: &Refund) -> Option<&'a ChannelRefund> {
    let trade = books.iter().find(|trade| trade.out_trade_no == refund.number.trade().as_str())?;
    // Shouqianba is given only the number's end.
    trade.refunds.iter().find(|taken| refund.channel_number().ends_with(&taken.number))
}
