//! An operator at the console, acting on the orders of any API.

use feiqian_shared::model::{Api, Order, OrderState};
use serde_json::{Value, json};

use super::call::Reply;
use super::{Story, wallet};
use crate::evidence::{Claim, Lock};

pub(super) async fn act(story: &Story<'_>) {
    let Some(order) = pick(story) else { return };
    if order.is_paid() && story.sim.chance.one_in(2) {
        refund(story).await;
    } else {
        call(story, &order, "query", json!({})).await;
    }
}

/// The other merchant's operator mistakes an order for one of their own.
pub(super) async fn trespass(story: &Story<'_>) {
    let stranger = story.sim.merchants.iter().find(|it| it.id != story.merchant.id).unwrap();
    let Some(order) = pick(story) else { return };
    let action = story.sim.chance.pick(&["refund", "close", "query"]);
    let body = json!({ "key": "stranger", "amount": 1 });
    let reply = call(&Story::new(story.sim, stranger, story.api), &order, action, body).await;
    assert!(![200, 409].contains(&reply.status), "{} reached {}", stranger.id, order.id);
    story.sim.happens("requests for another merchant's order");
}

pub(super) async fn refund(story: &Story<'_>) {
    let Some(order) = pick(story) else { return };
    let Some(attempt) = order.attempts.last() else { return };
    let (name, amount) = story.sim.draw_refund(attempt.trade.amount);
    let (id, name) = (order.id.as_str(), format!("operator-{name}"));
    story.ask_for_refund(id, &(name.clone(), amount), false);
    let reply = call(story, &order, "refund", json!({ "key": name, "amount": amount })).await;
    match (reply.status, reply.text("/state")) {
        (200, "succeeded") => reply.says(id, Claim::RefundSucceeded(name)),
        (200, "failed") => reply.says(id, Claim::RefundFailed(name)),
        (200, _) => reply.says(id, Claim::RefundAccepted(name, amount)),
        (409, _) => reply.says(id, Claim::RefundDenied(name, amount)),
        _ => {}
    }
}

pub(super) async fn close(story: &Story<'_>) {
    if let Some(order) = pick(story) {
        close_order(story, &order).await;
    }
}

pub(super) async fn close_all(story: &Story<'_>) {
    for order in story.orders().iter().filter(|order| order.state == OrderState::Open) {
        close_order(story, order).await;
    }
}

async fn close_order(story: &Story<'_>, order: &Order) {
    let reply = call(story, order, "close", json!({})).await;
    // A wallet takes even a payment of a closed order.
    if reply.status == 200 && story.api != Api::Wallet {
        reply.says(order.id.as_str(), Claim::Closed);
    }
}

/// Sometimes the operator thinks better of it at once.
pub(super) async fn lock_wallet(story: &Story<'_>) {
    let (sim, mut body) = (story.sim, wallet::account());
    for locked in sim.chance.pick(&[&[true][..], &[false], &[true, false], &[false, true, false]]) {
        body["locked"] = json!(locked);
        let reply = story.call("/ops/wallets/lock", &[story.merchant.operator()], &body).await;
        let acknowledged_at = (reply.status == 200).then(|| sim.now());
        let lock = Lock { locked: *locked, asked_at: reply.asked_at, acknowledged_at };
        story.merchant.evidence().locks.push(lock);
    }
}

fn pick(story: &Story<'_>) -> Option<Order> {
    let mut orders = story.orders();
    orders.retain(|order| !order.attempts.is_empty());
    story.sim.chance.recent(&orders)
}

pub(super) async fn call<'a>(
    story: &Story<'a>,
    order: &Order,
    action: &str,
    body: Value,
) -> Reply<'a> {
    story
        .call(&format!("/ops/orders/{}/{action}", order.id), &[story.merchant.operator()], &body)
        .await
}
