//! An operator's corrections: cancelling, retrying and dismissing refunds, and changing wallets.

use feiqian_shared::model::{Api, Order, Refund, RefundState};
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::{Caller, operator, wallet};
use crate::evidence::Claim;

pub(super) async fn make(caller: &Caller<'_>) {
    let (rng, orders) = (&caller.sim.rng, caller.orders());
    let refunds = orders.iter().flat_map(|order| order.refunds.iter().map(move |it| (order, it)));
    let unpaid = refunds.filter(|(_, refund)| refund.state != RefundState::Succeeded);
    match rng.recent(&Vec::from_iter(unpaid)) {
        _ if caller.api == Api::Wallet && !rng.one_in(4) => change_wallet(caller, &orders).await,
        Some((_, refund)) if refund.needs_attention => handle_failed_refunds(caller).await,
        Some((order, refund)) if refund.state == RefundState::Failed => {
            retry(caller, order, refund).await;
        }
        // Cancelling is also tried on a refund that was sent, which the gateway must refuse.
        Some((order, refund)) if rng.one_in(2) => cancel(caller, order, refund).await,
        _ => {}
    }
}

/// Retries or dismisses each failed refund that the console shows.
pub(super) async fn handle_failed_refunds(caller: &Caller<'_>) {
    let reply = caller.call("/ops/attention", &[caller.merchant.operator()], &Value::Null).await;
    for row in reply.json["failed_refunds"].as_array().into_iter().flatten() {
        let orders = caller.all_orders();
        let order = orders.iter().find(|order| row["order"] == order.id.as_str()).unwrap();
        let refund = order.refunds.iter().find(|it| row["number"] == it.number.as_str()).unwrap();
        caller.merchant.evidence().shown_as_failed.push(refund.number.clone());
        let is_worth_a_retry = refund.retry_of.is_none() && caller.sim.rng.one_in(2);
        if !(is_worth_a_retry && retry(caller, order, refund).await) {
            let body = json!({ "refund": refund.number });
            if operator::call(caller, order, "dismiss_refund", body).await.status == 200 {
                caller.sim.record_event("refunds dismissed");
            }
        }
    }
}

async fn retry(caller: &Caller<'_>, order: &Order, refund: &Refund) -> bool {
    caller.merchant.evidence().retries.push(refund.number.clone());
    let body = json!({ "refund": refund.number });
    let is_taken = operator::call(caller, order, "retry_refund", body).await.status == 200;
    if is_taken {
        caller.sim.record_event("refunds retried");
    }
    is_taken
}

async fn cancel(caller: &Caller<'_>, order: &Order, refund: &Refund) {
    caller.merchant.evidence().cancellations.push(refund.number.clone());
    let body = json!({ "refund": refund.number });
    let reply = operator::call(caller, order, "cancel_refund", body).await;
    if reply.status == 200 {
        reply.record_claim(order.id.as_str(), Claim::RefundCancelled(refund.number.clone()));
    }
}

/// Each key names its amount, so that many requests are repeats.
async fn change_wallet(caller: &Caller<'_>, orders: &[Order]) {
    let rng = &caller.sim.rng;
    let amount = Fen::new(rng.pick(&[50, 100, 150]));
    let purchases = orders.iter().filter(|it| !it.amount.is_zero());
    if let Some(order) = rng.recent(&Vec::from_iter(purchases)).filter(|_| !rng.one_in(3)) {
        let key = format!("back{amount}");
        caller.merchant.evidence().wallet_changes.push((key.clone(), amount.get().cast_signed()));
        let body = json!({ "key": key, "amount": amount, "to": "wallet" });
        let reply = operator::call(caller, order, "refund", body).await;
        if reply.status == 200 {
            reply.record_claim(order.id.as_str(), Claim::ReturnedToWallet(key));
        }
        return;
    }
    adjust_wallet(caller, rng.pick(&[("add", 1), ("take", -1)]), amount).await;
}

pub(super) async fn adjust_wallet(
    caller: &Caller<'_>,
    (direction, sign): (&str, i64),
    amount: Fen,
) {
    let (key, mut body) = (format!("{direction}{amount}"), wallet::account());
    caller
        .merchant
        .evidence()
        .wallet_changes
        .push((key.clone(), sign * amount.get().cast_signed()));
    (body["key"], body["amount"]) = (json!(key), json!(amount));
    (body["direction"], body["note"]) = (json!(direction), json!("goodwill"));
    let reply = caller.call("/ops/wallets/adjust", &[caller.merchant.operator()], &body).await;
    if reply.status == 200 {
        reply.record_claim(&key, Claim::Adjusted);
    }
}
