//! Checks that every incident and failed refund was shown to an operator, and that no incident was
//! false.

use feiqian_shared::model::{FindingVerdict, FoundOutcome, Order, Refund, RefundState};

use super::findings::{self, Truth};
use super::{Audit, Require, is_named, payouts, trades_of};
use crate::evidence::Claim;

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    for incident in &audit.incidents {
        let order = incident.order.as_ref().and_then(|id| audit.order(id.as_str()));
        let has_cause = order.is_some_and(|order| {
            audit.was_misled(order)
                || had_shortfall(audit, order)
                || was_refunded_before_booking(audit, order)
                || looks_refunded(audit, order)
        });
        let has_cause = has_cause || payouts::explains_incident(audit, incident);
        require(has_cause, format!("honest channels caused an incident: {incident:?}"));
    }
    for order in &audit.orders {
        check_incidents(audit, order, require);
        for refund in order.requested_refunds() {
            check_failure(audit, order, refund, require);
        }
    }
    for (_, order) in &audit.versions {
        let needs_attention = order.refunds.iter().any(|refund| refund.needs_attention);
        let violation = format!("{} has a failed refund and no job to raise the alarm", order.id);
        require(!needs_attention || order.job().is_some(), violation);
    }
}

fn check_incidents(audit: &Audit<'_>, order: &Order, require: Require<'_>) {
    let id = &order.id;
    let has_incident = audit.incidents.iter().any(|it| it.order.as_ref() == Some(id));
    for truth in findings::classify(audit, order) {
        audit.sim.trace.count(&format!("findings: {truth:?}"));
        require(truth != Truth::Wrong || has_incident, format!("{id} hides a wrong finding"));
    }
    if had_shortfall(audit, order) {
        audit.sim.trace.count("shortfalls");
        require(has_incident, format!("{id} hides a shortfall"));
    }
}

fn had_shortfall(audit: &Audit<'_>, order: &Order) -> bool {
    audit.versions_of(order).any(|(_, version)| !version.shortfall().is_zero())
}

/// Staff refunded a whole payment before the gateway had booked it, and so Alipay calls it closed.
fn was_refunded_before_booking(audit: &Audit<'_>, order: &Order) -> bool {
    trades_of(&audit.books, order).any(|trade| {
        let emptied_at = trade.refunds.iter().map(|refund| refund.accepted_at_ms).max();
        let is_booked = |version: &Order| {
            let mut attempts = version.attempts.iter().filter(|it| it.payment().is_some());
            attempts.any(|attempt| attempt.trade.number.as_str() == trade.out_trade_no)
        };
        (trade.channel == "alipay" && trade.by_staff() == trade.amount)
            && !audit.versions_of(order).any(|(at, it)| Some(*at) < emptied_at && is_booked(it))
    })
}

/// Shouqianba shows only a total, so staff's refund looks like one that was found failed.
fn looks_refunded(audit: &Audit<'_>, order: &Order) -> bool {
    trades_of(&audit.books, order).filter(|trade| trade.channel == "shouqianba").any(|trade| {
        order.refunds.iter().any(|refund| {
            refund.finding.iter().any(|it| it.outcome == FoundOutcome::DidNotHappen)
                && refund.number.trade().as_str() == trade.out_trade_no
                && refund.amount <= trade.by_staff()
        })
    })
}

fn check_failure(audit: &Audit<'_>, order: &Order, refund: &Refund, require: Require<'_>) {
    let number = &refund.number;
    if refund.state != RefundState::Failed || refund.cancelled {
        return;
    }
    let code = refund.problem.as_ref().map(|it| it.code.to_uppercase()).unwrap_or_default();
    require(!code.contains("SIGN"), format!("{number} failed over our own keys: {code}"));

    // Once a retry exists, answers under the caller's number are about the retry.
    let has_successor =
        |it: &Order| it.refunds.iter().find(|it| it.retry_of.as_ref() == Some(number)).cloned();
    let successor = audit.versions_of(order).find_map(|(at, it)| Some((*at, has_successor(it)?)));
    let accepted = Claim::RefundAccepted(refund.reference.clone(), refund.amount);
    let was_accepted = audit.evidence.answers.iter().any(|answer| {
        (is_named(order, &answer.order) && answer.claim == accepted)
            && successor.as_ref().is_none_or(|(at, _)| answer.given_at < *at)
    });
    // Either way an incident has been raised, and there is no failure left to show.
    let has_gone_back_after_all = successor.is_some_and(|(_, it)| it.made_at_channel)
        || refund.finding.iter().any(|it| {
            (it.outcome, it.verdict)
                == (FoundOutcome::DidNotHappen, Some(FindingVerdict::Contradicted))
        });
    if (was_accepted || refund.retry_of.is_some()) && !has_gone_back_after_all {
        audit.sim.trace.count("refunds that failed after being accepted");
        let was_shown = audit.evidence.shown_as_failed.contains(number);
        require(was_shown, format!("{number} was accepted, failed, and was shown to nobody"));
    }
}
