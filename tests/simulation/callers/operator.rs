//! An operator at the console, acting on the orders of any API.

use feiqian_shared::model::{Api, Order, OrderState};
use serde_json::{Value, json};

use super::call::Reply;
use super::{Caller, wallet};
use crate::evidence::{Claim, Lock};

pub(super) async fn act(caller: &Caller<'_>) {
    let Some(order) = pick(caller) else { return };
    if order.is_paid() && caller.sim.rng.one_in(2) {
        refund(caller).await;
    } else {
        call(caller, &order, "query", json!({})).await;
    }
}

/// The other merchant's operator mistakes an order for one of their own.
pub(super) async fn act_on_another_merchants_order(caller: &Caller<'_>) {
    let stranger = caller.sim.merchants.iter().find(|it| it.id != caller.merchant.id).unwrap();
    let Some(order) = pick(caller) else { return };
    let action = caller.sim.rng.pick(&["refund", "close", "query"]);
    let body = json!({ "key": "stranger", "amount": 1 });
    let reply = call(&Caller::new(caller.sim, stranger, caller.api), &order, action, body).await;
    assert!(![200, 409].contains(&reply.status), "{} reached {}", stranger.id, order.id);
    caller.sim.record_event("requests for another merchant's order");
}

pub(super) async fn refund(caller: &Caller<'_>) {
    let Some(order) = pick(caller) else { return };
    let Some(attempt) = order.attempts.last() else { return };
    let (name, amount) = caller.sim.draw_refund(attempt.trade.amount);
    let (id, name) = (order.id.as_str(), format!("operator-{name}"));
    caller.ask_for_refund(id, &(name.clone(), amount), false);
    let reply = call(caller, &order, "refund", json!({ "key": name, "amount": amount })).await;
    match (reply.status, reply.text("/state")) {
        (200, "succeeded") => reply.record_claim(id, Claim::RefundSucceeded(name)),
        (200, "failed") => reply.record_claim(id, Claim::RefundFailed(name)),
        (200, _) => reply.record_claim(id, Claim::RefundAccepted(name, amount)),
        (409, _) => reply.record_claim(id, Claim::RefundDenied(name, amount)),
        _ => {}
    }
}

pub(super) async fn close(caller: &Caller<'_>) {
    if let Some(order) = pick(caller) {
        close_order(caller, &order).await;
    }
}

pub(super) async fn close_all(caller: &Caller<'_>) {
    for order in caller.orders().iter().filter(|order| order.state == OrderState::Open) {
        close_order(caller, order).await;
    }
}

async fn close_order(caller: &Caller<'_>, order: &Order) {
    let reply = call(caller, order, "close", json!({})).await;
    // A wallet takes even a payment of a closed order.
    if reply.status == 200 && caller.api != Api::Wallet {
        reply.record_claim(order.id.as_str(), Claim::Closed);
    }
}

/// Locks or unlocks the wallet, and sometimes changes it back at once.
pub(super) async fn lock_wallet(caller: &Caller<'_>) {
    let (sim, mut body) = (caller.sim, wallet::account());
    for locked in sim.rng.pick(&[&[true][..], &[false], &[true, false], &[false, true, false]]) {
        body["locked"] = json!(locked);
        let reply = caller.call("/ops/wallets/lock", &[caller.merchant.operator()], &body).await;
        let acknowledged_at = (reply.status == 200).then(|| sim.now());
        let lock = Lock { locked: *locked, asked_at: reply.asked_at, acknowledged_at };
        caller.merchant.evidence().locks.push(lock);
    }
}

fn pick(caller: &Caller<'_>) -> Option<Order> {
    let mut orders = caller.orders();
    orders.retain(|order| !order.attempts.is_empty());
    caller.sim.rng.recent(&orders)
}

pub(super) async fn call<'a>(
    caller: &Caller<'a>,
    order: &Order,
    action: &str,
    body: Value,
) -> Reply<'a> {
    caller
        .call(&format!("/ops/orders/{}/{action}", order.id), &[caller.merchant.operator()], &body)
        .await
}
