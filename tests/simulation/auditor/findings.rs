//! Compares operators' findings with the channels' books.

use feiqian_shared::model::{Finding, FoundOutcome, Order};

use super::Audit;
use crate::outside::{has_gone_back, is_reversal};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Truth {
    True,
    /// The finding was wrong only for a while, or in a way that the channel cannot reveal.
    Misleading,
    /// The channel shows otherwise.
    Wrong,
}

/// Classifies each finding that an order has ever had.
pub(super) fn classify(audit: &Audit<'_>, order: &Order) -> Vec<Truth> {
    let paid =
        |number: &str| audit.books.iter().find(|it| it.out_trade_no == number && it.is_paid());
    let mut truths = Vec::new();
    // By how much the wrong findings overstate what went back at Shouqianba, and where they are.
    let (mut overstated, mut behind_a_total) = (0, Vec::new());
    for (before, after) in audit.changes_of(order) {
        for (old, new) in before.attempts.iter().zip(&after.attempts) {
            let Some(finding) = added(&old.finding, &new.finding) else { continue };
            let paid = paid(new.trade.number.as_str());
            // A reversal leaves a trade closed, whether it was paid or not.
            let was_reversed = paid.is_some_and(|trade| trade.reversed)
                || order.refunds_of(&new.trade.number).any(is_reversal);
            truths.push(match classify_one(finding, paid.is_some()) {
                Truth::Wrong if was_reversed => Truth::Misleading,
                truth => truth,
            });
        }
        for (old, new) in before.refunds.iter().zip(&after.refunds) {
            let Some(finding) = added(&old.finding, &new.finding) else { continue };
            // A reversal only shows as a closed trade. That does not say which of two reversals
            // closed it, or whether there was a payment to return.
            let reversals = order.refunds.iter().filter(|refund| is_reversal(refund));
            let is_ambiguous = reversals.count() > 1 || paid(old.number.trade().as_str()).is_none();
            truths.push(match classify_one(finding, has_gone_back(&audit.books, old)) {
                Truth::Wrong if is_reversal(old) && is_ambiguous => Truth::Misleading,
                truth => truth,
            });
            let trade = paid(old.number.trade().as_str());
            if truths.last() == Some(&Truth::Wrong)
                && trade.is_some_and(|it| it.channel == "shouqianba")
            {
                let sign = if finding.outcome == FoundOutcome::Happened { 1 } else { -1 };
                overstated += sign * old.amount.get().cast_signed();
                behind_a_total.push(truths.len() - 1);
            }
        }
    }
    // Shouqianba shows only a total, which cannot reveal mistakes that cancel each other out.
    for index in behind_a_total.into_iter().filter(|_| overstated == 0) {
        truths[index] = Truth::Misleading;
    }
    truths
}

fn added<'a>(old: &Option<Finding>, new: &'a Option<Finding>) -> Option<&'a Finding> {
    new.as_ref().filter(|new| old.as_ref().is_none_or(|old| old.by != new.by))
}

fn classify_one(finding: &Finding, has_happened: bool) -> Truth {
    match finding.outcome {
        FoundOutcome::ReturnedByHand => Truth::True,
        outcome if (outcome == FoundOutcome::Happened) != has_happened => Truth::Wrong,
        _ if finding.by.note == "mistaken" => Truth::Misleading,
        _ => Truth::True,
    }
}
