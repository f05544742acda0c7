//! An operator ending attempts and refunds by what the channel's website shows, or by mistake.

use std::sync::atomic::Ordering;

use feiqian_shared::model::{Attempt, FoundOutcome, Order, Refund, RefundState};
use serde_json::{Value, json};

use super::{Caller, operator};
use crate::outside::{has_gone_back, is_reversal};

pub(super) async fn make(caller: &Caller<'_>) {
    let (rng, orders) = (&caller.sim.rng, caller.orders());
    let Some(order) = rng.recent(&Vec::from_iter(&orders)) else { return };
    let refunds = order.refunds.iter().filter(|it| !it.possible_findings().is_empty());
    // A second finding would replace the first, which the channel could then never judge.
    let refunds = refunds.filter(|refund| refund.finding.is_none());
    let attempts = order.attempts.iter().filter(|attempt| attempt.is_unsettled());
    if let Some(refund) = rng.recent(&Vec::from_iter(refunds)) {
        settle_refund(caller, order, refund, rng.one_in(2)).await;
    } else if let Some(attempt) = rng.recent(&Vec::from_iter(attempts))
        && rng.one_in(3)
    {
        settle_attempt(caller, order, attempt, rng.one_in(3)).await;
    }
}

/// The refunds that Shouqianba doubted, and that nothing but a finding can end: a reversal whose
/// time has passed, or a refund of a payment that something else has taken from.
pub(super) fn refunds_that_need_a_finding(caller: &Caller<'_>) -> Vec<(Order, Refund)> {
    let (books, mut stuck) = (caller.sim.books(), Vec::new());
    for order in caller.all_orders() {
        for refund in order.refunds.iter().filter(|it| it.state == RefundState::Processing) {
            let is_blocked = books.iter().any(|trade| {
                (trade.channel == "shouqianba"
                    && trade.out_trade_no == refund.number.trade().as_str())
                    && (is_reversal(refund)
                        || !trade.by_staff().is_zero()
                        || trade.kept() < refund.amount)
            });
            if is_blocked && !has_gone_back(&books, refund) {
                stuck.push((order.clone(), refund.clone()));
            }
        }
    }
    stuck
}

async fn settle_attempt(caller: &Caller<'_>, order: &Order, attempt: &Attempt, is_mistaken: bool) {
    let (number, books) = (&attempt.trade.number, caller.sim.books());
    let is_paid = books.iter().any(|it| it.out_trade_no == number.as_str() && it.is_paid());
    let outcome = if is_paid == is_mistaken { "unpaid" } else { "paid" };
    let body = json!({ "attempt": number, "outcome": outcome });
    send(caller, order, "settle_attempt", body, is_mistaken).await;
}

pub(super) async fn settle_refund(
    caller: &Caller<'_>,
    order: &Order,
    refund: &Refund,
    is_mistaken: bool,
) {
    let is_by_hand = refund.possible_findings() == [FoundOutcome::ReturnedByHand];
    if is_by_hand && order.attempts.iter().any(|attempt| attempt.finding.is_some()) {
        // Nobody hands out cash while it is in doubt whether the payer is owed any.
        return;
    }
    let outcome = match has_gone_back(&caller.sim.books(), refund) != is_mistaken {
        _ if is_by_hand => "returned_by_hand",
        true => "succeeded",
        false => "failed",
    };
    let body = json!({ "refund": refund.number, "outcome": outcome });
    send(caller, order, "settle_refund", body, is_mistaken && !is_by_hand).await;
}

async fn send(
    caller: &Caller<'_>,
    order: &Order,
    action: &str,
    mut body: Value,
    is_mistaken: bool,
) {
    let sim = caller.sim;
    body["note"] = json!(if is_mistaken { "mistaken" } else { "as the website shows" });
    // A channel that answers would mostly settle the matter itself.
    let silences = u32::from(!sim.rng.one_in(3));
    sim.channels.silences.fetch_add(silences, Ordering::Relaxed);
    operator::call(caller, order, action, body).await;
    sim.channels.silences.fetch_sub(silences, Ordering::Relaxed);
}
