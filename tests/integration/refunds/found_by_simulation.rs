//! Findings and staff's refunds, where the channel's answer is not a plain yes or no.

use feiqian_shared::model::{FindingVerdict, Order, RefundState};
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use crate::app::rig::Rig;
use crate::harness::System;
use crate::ops::Operator;
use crate::pos::till::{Route, Till, Wallet};

const DAY: u64 = 24 * 3600;

async fn act(operator: &Operator<'_>, id: &str, action: &str, mut body: Value) -> Value {
    body["note"] = json!("as the website shows");
    operator.post(&format!("orders/{id}/{action}"), body).await.ok()
}

async fn incident_count(operator: &Operator<'_>) -> usize {
    operator.get("attention").await.ok()["incidents"].as_array().unwrap().len()
}

/// An operator finds the order paid while Alipay is silent, and then all of it is refunded.
async fn find_paid_and_refund(rig: &Rig) -> Order {
    let order = rig.stored("A").await;
    rig.fault("alipay", "query", "system_error", 1).await;
    let finding = json!({ "attempt": order.attempts[0].trade.number, "outcome": "paid" });
    act(&Operator::demo(rig), order.id.as_str(), "settle_attempt", finding).await;
    rig.refunding("A", "R1", 100).await;
    rig.advance(2 * DAY).await;
    rig.check_books().await;
    rig.stored("A").await
}

fn verdict(order: &Order) -> Option<FindingVerdict> {
    order.attempts[0].finding.as_ref().unwrap().verdict
}

#[tokio::test]
async fn our_own_refund_in_full_does_not_contradict_a_payment_that_was_found() {
    let rig = Rig::start().await;
    rig.pay_with(rig.order("A", "AlipaySDK").await, json!({ "callbacks": 0 })).await;
    let order = find_paid_and_refund(&rig).await;
    assert_eq!(verdict(&order), Some(FindingVerdict::Confirmed));
    assert_eq!(incident_count(&Operator::demo(&rig)).await, 0);
}

#[tokio::test]
async fn a_payment_found_by_mistake_is_written_off_though_its_refund_is_under_way() {
    let rig = Rig::start().await;
    rig.control("scan", json!({ "handle": rig.order("A", "AlipaySDK").await })).await.ok();
    let order = find_paid_and_refund(&rig).await;
    assert_eq!(verdict(&order), Some(FindingVerdict::Contradicted));
    assert_eq!((order.refunds[0].state, order.refunded()), (RefundState::Failed, Fen::new(100)));
    assert_eq!(incident_count(&Operator::demo(&rig)).await, 1);
}

/// An operator finds that the only refund has failed, and retries it.
async fn find_failed_and_retry(system: &System, operator: &Operator<'_>) {
    let refund = operator.get("refunds").await.ok()["items"][0].clone();
    let (id, number) = (refund["order"].as_str().unwrap(), &refund["number"]);
    act(operator, id, "settle_refund", json!({ "refund": number, "outcome": "failed" })).await;
    act(operator, id, "retry_refund", json!({ "refund": number })).await;
    system.advance(2 * 3600).await;
}

#[tokio::test]
async fn a_later_refund_is_not_taken_for_a_reversal_that_was_found_failed() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Direct);
    let operator = Operator { client: &system, token: "other-operator" };
    till.pay("A", &Wallet::Wechat.barcode("00")).await;
    system.fault("wechat", "close", "lose_request", 1000).await;
    let revoking = till.revoke("A");
    tokio::select! {
        _ = revoking => {}
        () = system.until_held(1) => {}
    }
    find_failed_and_retry(&system, &operator).await;
    assert_eq!(system.trades().await[0]["refunded"], 1000);
    assert_eq!(incident_count(&operator).await, 0);
}

#[tokio::test]
async fn a_refund_that_staff_forestalled_at_shouqianba_fails_and_theirs_is_booked() {
    let system = System::start().await;
    let (till, operator) = (Till::new(&system, Route::Shouqianba), Operator::demo(&system));
    till.pay("A", &Wallet::Alipay.barcode("00")).await;
    let id = operator.get("orders").await.ok()["items"][0]["id"].as_str().unwrap().to_owned();
    system.fault("shouqianba", "refund", "lose_request", 1).await;
    operator.refund(&id, "R1", 600).await.ok();
    let handle = &system.trades().await[0]["out_trade_no"];
    system.control("refund", json!({ "handle": handle, "amount": 700 })).await.ok();
    system.advance(600).await;

    assert_eq!(operator.get("attention").await.ok()["failed_refunds"][0]["reference"], "R1");
    assert_eq!(operator.refund(&id, "R2", 301).await.expect(409)["error"], "refund_too_large");
    assert_eq!(operator.refund(&id, "R3", 300).await.ok()["state"], "succeeded");
}

#[tokio::test]
async fn a_refund_wrongly_found_failed_is_booked_though_its_retry_hides_it_at_shouqianba() {
    let system = System::start().await;
    let (till, operator) = (Till::new(&system, Route::Shouqianba), Operator::demo(&system));
    till.pay("A", &Wallet::Alipay.barcode("00")).await;
    let id = operator.get("orders").await.ok()["items"][0]["id"].as_str().unwrap().to_owned();
    system.fault("shouqianba", "refund", "lose_reply", 1).await;
    operator.refund(&id, "R1", 400).await.ok();
    system.fault("shouqianba", "query", "system_error", 1).await;
    find_failed_and_retry(&system, &operator).await;

    assert_eq!(system.trades().await[0]["refunded"], 800);
    assert_eq!(incident_count(&operator).await, 1);
    assert_eq!(operator.refund(&id, "R2", 201).await.expect(409)["error"], "refund_too_large");
}
