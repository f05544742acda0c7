//! What the channels took on one Beijing day, and had not failed, never exceeded the daily limit.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use feiqian_shared::money::Fen;
use feiqian_shared::time::{Day, Timestamp};

use crate::auditor::{Audit, LONGEST_RUN, Require};
use crate::evidence::{DecisionKind, Limits};
use crate::outside::Transfer;

/// A request to a channel arrives within this, or never.
const LONGEST_JOURNEY: Duration = Duration::from_mins(2);

/// A transfer that counts against a limit.
#[derive(Debug)]
struct Counted {
    amount: Fen,
    /// From its caller's request until the channel took it.
    span: Range<Timestamp>,
    /// The earliest and the latest day on which it can have been sent. They differ only at midnight.
    days: [Day; 2],
}

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    for books in audit.sim.channels.transfers.states() {
        let counted = Vec::from_iter(books.iter().filter_map(|transfer| count(audit, transfer)));
        let amounts = Vec::from_iter(counted.iter().map(|it| it.amount.get()));
        // Each bit of a choice picks one of a transfer's two days.
        let fits = (0..1 << counted.len()).any(|choice| fits_limits(audit, &counted, choice));
        require(fits, format!("the channels took more than the daily limit: {amounts:?}"));
        if counted.iter().map(|it| it.days[1]).collect::<BTreeSet<_>>().len() > 1 {
            audit.sim.trace.count("payouts on both sides of midnight");
        }
    }
}

/// The versions of the merchants file that some instance may have used during `span`.
pub(super) fn in_force<'a>(
    audit: &'a Audit<'_>,
    span: Range<Timestamp>,
) -> impl Iterator<Item = &'a Limits> {
    let all = audit.evidence.payouts.limits.iter();
    all.filter(move |it| it.in_force.start <= span.end && span.start <= it.in_force.end)
}

/// A finding that a payout was not paid frees its share on the operator's word, so that transfer
/// is left out.
fn count(audit: &Audit<'_>, transfer: &Transfer) -> Option<Counted> {
    let is_its_case =
        |it: &&super::Case| it.transfers.iter().any(|it| it.number == transfer.number);
    let case = audit.payouts.iter().find(is_its_case)?;
    let (span, skew) = (case.request(audit)?.at..transfer.taken_at, audit.sim.scenario.skew());
    let earliest = span.start.max(span.end - LONGEST_JOURNEY - LONGEST_RUN) - skew;
    let days = [earliest.day(), (span.end + skew).day()];
    let counts = transfer.stands() && !case.has(audit, DecisionKind::FindUnpaid);
    counts.then_some(Counted { amount: transfer.amount, span, days })
}

/// A lowered limit does not recall payouts that are accepted. So a day's total is compared with
/// the highest limit between the last of its requests and the last of its transfers.
fn fits_limits(audit: &Audit<'_>, counted: &[Counted], choice: usize) -> bool {
    let day_of = |place: usize| counted[place].days[(choice >> place) & 1];
    (0..counted.len()).map(day_of).all(|day| {
        let of_day = || (0..counted.len()).filter(|it| day_of(*it) == day).map(|it| &counted[it]);
        let start = of_day().map(|it| it.span.start).max().unwrap();
        let end = of_day().map(|it| it.span.end).max().unwrap();
        let total: Fen = of_day().map(|it| it.amount).sum();
        in_force(audit, start..end).any(|limits| total <= limits.daily_limit)
    })
}
