//! An operator putting things right: refunds that should not go or did not, and wallets.

use feiqian_shared::model::{Api, Order, Refund, RefundState};
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::{Story, operator, wallet};
use crate::evidence::Claim;

pub(super) async fn make(story: &Story<'_>) {
    let (chance, orders) = (&story.sim.chance, story.orders());
    let refunds = orders.iter().flat_map(|order| order.refunds.iter().map(move |it| (order, it)));
    let unpaid = refunds.filter(|(_, refund)| refund.state != RefundState::Succeeded);
    match chance.recent(&Vec::from_iter(unpaid)) {
        _ if story.api == Api::Wallet && !chance.one_in(4) => change_wallet(story, &orders).await,
        Some((_, refund)) if refund.needs_attention => attend(story).await,
        Some((order, refund)) if refund.state == RefundState::Failed => {
            retry(story, order, refund).await;
        }
        // One that has left is tried too, and must be refused.
        Some((order, refund)) if chance.one_in(2) => cancel(story, order, refund).await,
        _ => {}
    }
}

/// Retries or dismisses each failed refund that the console shows.
pub(super) async fn attend(story: &Story<'_>) {
    let reply = story.call("/ops/attention", &[story.merchant.operator()], &Value::Null).await;
    for row in reply.json["failed_refunds"].as_array().into_iter().flatten() {
        let orders = story.all_orders();
        let order = orders.iter().find(|order| row["order"] == order.id.as_str()).unwrap();
        let refund = order.refunds.iter().find(|it| row["number"] == it.number.as_str()).unwrap();
        story.merchant.evidence().shown_as_failed.push(refund.number.clone());
        let is_worth_a_retry = refund.retry_of.is_none() && story.sim.chance.one_in(2);
        if !(is_worth_a_retry && retry(story, order, refund).await) {
            let body = json!({ "refund": refund.number });
            if operator::call(story, order, "dismiss_refund", body).await.status == 200 {
                story.sim.happens("refunds dismissed");
            }
        }
    }
}

async fn retry(story: &Story<'_>, order: &Order, refund: &Refund) -> bool {
    story.merchant.evidence().retries.push(refund.number.clone());
    let body = json!({ "refund": refund.number });
    let is_taken = operator::call(story, order, "retry_refund", body).await.status == 200;
    if is_taken {
        story.sim.happens("refunds retried");
    }
    is_taken
}

async fn cancel(story: &Story<'_>, order: &Order, refund: &Refund) {
    story.merchant.evidence().cancellations.push(refund.number.clone());
    let body = json!({ "refund": refund.number });
    let reply = operator::call(story, order, "cancel_refund", body).await;
    if reply.status == 200 {
        reply.says(order.id.as_str(), Claim::RefundCancelled(refund.number.clone()));
    }
}

/// Each key names its amount, so that many requests are repeats.
async fn change_wallet(story: &Story<'_>, orders: &[Order]) {
    let chance = &story.sim.chance;
    let amount = Fen::new(chance.pick(&[50, 100, 150]));
    let purchases = orders.iter().filter(|it| !it.amount.is_zero());
    if let Some(order) = chance.recent(&Vec::from_iter(purchases)).filter(|_| !chance.one_in(3)) {
        let key = format!("back{amount}");
        story.merchant.evidence().wallet_changes.push((key.clone(), amount.get().cast_signed()));
        let body = json!({ "key": key, "amount": amount, "to": "wallet" });
        let reply = operator::call(story, order, "refund", body).await;
        if reply.status == 200 {
            reply.says(order.id.as_str(), Claim::ReturnedToWallet(key));
        }
        return;
    }
    let (direction, sign) = chance.pick(&[("add", 1), ("take", -1)]);
    let (key, mut body) = (format!("{direction}{amount}"), wallet::account());
    story.merchant.evidence().wallet_changes.push((key.clone(), sign * amount.get().cast_signed()));
    (body["key"], body["amount"]) = (json!(key), json!(amount));
    (body["direction"], body["note"]) = (json!(direction), json!("goodwill"));
    let reply = story.call("/ops/wallets/adjust", &[story.merchant.operator()], &body).await;
    if reply.status == 200 {
        reply.says(&key, Claim::Adjusted);
    }
}
