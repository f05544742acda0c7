//! Findings and staff's refunds, where the channel's answer is not a plain yes or no.

use feiqian_shared::model::{FindingVerdict, Order, RefundState};
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use crate::app::fixture::AppFixture;
use crate::changes::TestOrder;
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
async fn find_paid_and_refund(fixture: &AppFixture) -> Order {
    let order = fixture.stored("A").await;
    fixture.fault("alipay", "query", "system_error", 1).await;
    let finding = json!({ "attempt": order.attempts[0].trade.number, "outcome": "paid" });
    act(&Operator::demo(fixture), order.id.as_str(), "settle_attempt", finding).await;
    fixture.refunding("A", "R1", 100).await;
    fixture.advance(2 * DAY).await;
    fixture.check_books().await;
    fixture.stored("A").await
}

fn verdict(order: &Order) -> Option<FindingVerdict> {
    order.attempts[0].finding.as_ref().unwrap().verdict
}

#[tokio::test]
async fn our_own_refund_in_full_does_not_contradict_a_payment_that_was_found() {
    let fixture = AppFixture::start().await;
    fixture.pay_with(fixture.order("A", "AlipaySDK").await, json!({ "callbacks": 0 })).await;
    let order = find_paid_and_refund(&fixture).await;
    assert_eq!(verdict(&order), Some(FindingVerdict::Confirmed));
    assert_eq!(incident_count(&Operator::demo(&fixture)).await, 0);
}

#[tokio::test]
async fn a_payment_found_by_mistake_is_written_off_though_its_refund_is_under_way() {
    let fixture = AppFixture::start().await;
    fixture.control("scan", json!({ "handle": fixture.order("A", "AlipaySDK").await })).await.ok();
    let order = find_paid_and_refund(&fixture).await;
    assert_eq!(verdict(&order), Some(FindingVerdict::Contradicted));
    assert_eq!((order.refunds[0].state, order.refunded()), (RefundState::Failed, Fen::new(100)));
    assert_eq!(incident_count(&Operator::demo(&fixture)).await, 1);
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
    let (id, operator) = (sell_through_shouqianba(&system).await, Operator::demo(&system));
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
    let (id, operator) = (sell_through_shouqianba(&system).await, Operator::demo(&system));
    system.fault("shouqianba", "refund", "lose_reply", 1).await;
    operator.refund(&id, "R1", 400).await.ok();
    system.fault("shouqianba", "query", "system_error", 1).await;
    find_failed_and_retry(&system, &operator).await;

    assert_eq!(system.trades().await[0]["refunded"], 800);
    assert_eq!(incident_count(&operator).await, 1);
    assert_eq!(operator.refund(&id, "R2", 201).await.expect(409)["error"], "refund_too_large");
}

/// A sale of 1,000 fen through Shouqianba, and its order's id.
async fn sell_through_shouqianba(system: &System) -> String {
    Till::new(system, Route::Shouqianba).pay("A", &Wallet::Alipay.barcode("00")).await;
    Operator::demo(system).get("orders").await.ok()["items"][0]["id"].as_str().unwrap().to_owned()
}

/// Sends a refund to Shouqianba under a fault, and ends it with a finding while Shouqianba is down.
async fn find_refund(
    system: &System,
    id: &str,
    (key, amount): (&str, u64),
    fault: &str,
    outcome: &str,
) {
    let operator = Operator::demo(system);
    system.fault("shouqianba", "refund", fault, 1).await;
    let refund = operator.refund(id, key, amount).await.ok();
    system.fault("shouqianba", "query", "system_error", 1).await;
    act(&operator, id, "settle_refund", json!({ "refund": refund["number"], "outcome": outcome }))
        .await;
}

#[tokio::test]
async fn two_wrong_findings_on_one_shouqianba_payment_do_not_hide_each_other() {
    let system = System::start().await;
    let (id, operator) = (sell_through_shouqianba(&system).await, Operator::demo(&system));
    find_refund(&system, &id, ("R1", 300), "lose_request", "succeeded").await;
    find_refund(&system, &id, ("R2", 400), "lose_reply", "failed").await;
    system.advance(2 * DAY).await;

    assert_eq!(system.trades().await[0]["refunded"], 400);
    assert_eq!(operator.order(&id).await["order"]["refunded"], 400);
    assert_eq!(incident_count(&operator).await, 2);
}

#[tokio::test]
async fn a_staff_refund_that_a_doubt_has_hidden_is_booked_when_the_doubt_ends() {
    let system = System::start().await;
    let (id, operator) = (sell_through_shouqianba(&system).await, Operator::demo(&system));
    system.fault("shouqianba", "refund", "in_doubt", 1).await;
    operator.refund(&id, "R1", 400).await.ok();
    let handle = &system.trades().await[0]["out_trade_no"];
    system.control("refund", json!({ "handle": handle, "amount": 300 })).await.ok();
    system.control("resolve", json!({ "handle": handle, "happened": false })).await.ok();
    system.advance(600).await;

    assert_eq!(system.trades().await[0]["refunded"], 700);
    assert_eq!(operator.order(&id).await["order"]["refunded"], 700);
}

#[tokio::test]
async fn the_refund_of_a_found_payment_that_shouqianba_never_saw_fails() {
    let system = System::start().await;
    let (till, operator) = (Till::new(&system, Route::Shouqianba), Operator::demo(&system));
    system.fault("shouqianba", "create", "lose_request", 1).await;
    let barcode = Wallet::Alipay.barcode("00");
    tokio::select! {
        _ = till.pay("A", &barcode) => {}
        () = system.until_held(1) => {}
    }
    let order = operator.get("orders").await.ok()["items"][0].clone();
    let id = order["id"].as_str().unwrap();
    let attempt = operator.order(id).await["attempts"][0]["number"].take();
    act(&operator, id, "settle_attempt", json!({ "attempt": attempt, "outcome": "paid" })).await;
    system.fault("shouqianba", "refund", "lose_request", 1).await;
    operator.refund(id, "R1", 1000).await.ok();
    system.advance(2 * 3600).await;

    let order = operator.order(id).await;
    assert_eq!(order["refunds"][0]["state"], "failed");
    assert_eq!(order["order"]["refunded"], 1000, "the mistaken payment is written off");
}

#[tokio::test]
async fn a_refund_that_staff_left_no_room_for_gives_that_reason_and_not_an_earlier_one() {
    let system = System::start().await;
    let order = TestOrder::paid(&system, "alipay").await;
    system.fault("alipay", "refund", "low_balance", 1).await;
    order.refund("R1", 300).await;
    order.refund_at_channel(1000, json!({})).await;
    system.advance(600).await;

    let refund = order.read().await["refunds"][0].take();
    assert_eq!(refund["state"], "failed");
    assert!(refund["problem"].to_string().contains("REFUNDED_AT_CHANNEL"), "{refund}");
}

#[tokio::test]
async fn findings_that_add_up_to_more_than_shouqianbas_total_are_cut_down_to_it() {
    let system = System::start().await;
    let (id, operator) = (sell_through_shouqianba(&system).await, Operator::demo(&system));
    find_refund(&system, &id, ("R1", 300), "lose_reply", "succeeded").await;
    find_refund(&system, &id, ("R2", 200), "lose_request", "succeeded").await;
    operator.refund(&id, "R3", 500).await.ok();
    system.advance(2 * DAY).await;

    assert_eq!(system.trades().await[0]["refunded"], 800);
    assert_eq!(operator.order(&id).await["order"]["refunded"], 800);
    assert_eq!(operator.get("attention").await.ok()["failed_refunds"][0]["reference"], "R2");
    assert_eq!(incident_count(&operator).await, 1);
}

#[tokio::test]
async fn findings_that_shouqianbas_total_neither_confirms_nor_denies_raise_an_incident() {
    let system = System::start().await;
    let (id, operator) = (sell_through_shouqianba(&system).await, Operator::demo(&system));
    find_refund(&system, &id, ("R1", 300), "lose_request", "succeeded").await;
    find_refund(&system, &id, ("R2", 500), "lose_reply", "failed").await;
    operator.refund(&id, "R3", 100).await.ok();
    system.advance(2 * DAY).await;

    assert_eq!(system.trades().await[0]["refunded"], 600);
    assert_eq!(operator.order(&id).await["order"]["refunded"], 600);
    assert_eq!(incident_count(&operator).await, 1);
}
