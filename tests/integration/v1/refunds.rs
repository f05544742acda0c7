//! Refunds: partial, delayed, cancelled, failed, and made elsewhere.

use serde_json::{Value, json};

use super::client::{V1, handle, id, items, refusal};
use crate::changes::{TestOrder, attention_list};
use crate::harness::System;
use crate::proofs::check_books;

#[tokio::test]
async fn refunds_add_up_to_the_charge_and_no_further() {
    let system = System::start().await;
    let api = V1::demo(&system);
    assert_eq!(
        refusal(&api.refund(&api.intent(json!({})).await.ok(), json!({})).await, 400).1,
        "payment_intent"
    );
    let intent = api.paid_intent().await;
    let fields = json!({ "charge": intent["latest_charge"], "amount": 300, "reason": "duplicate", "expand": ["charge"] });
    let first = api.post("refunds", &fields).await.ok();
    assert_eq!((&first["status"], &first["reason"]), (&json!("succeeded"), &json!("duplicate")));
    assert_eq!(
        (&first["charge"]["amount_refunded"], &first["charge"]["refunded"]),
        (&json!(300), &json!(false))
    );

    assert_eq!(
        refusal(&api.refund(&intent, json!({ "amount": 701 })).await, 400),
        ("amount_too_large".into(), "amount".into())
    );
    assert_eq!(
        refusal(&api.refund(&intent, json!({ "amount": "" })).await, 400).0,
        "parameter_invalid_empty"
    );
    assert_eq!(api.refund(&intent, json!({})).await.ok()["amount"], 700);
    assert_eq!(refusal(&api.refund(&intent, json!({})).await, 400).0, "charge_already_refunded");
    system.advance(10).await;
    assert_eq!(system.trades().await[0]["refunded"], 1000);
    check_books(&system).await;
}

#[tokio::test]
async fn a_delayed_refund_reserves_now_can_be_cancelled_and_obeys_the_switch() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.paid_intent().await;
    let delayed = async || api.refund(&intent, json!({ "delay_seconds": 3600 })).await.ok();
    let mistake = delayed().await;
    assert_eq!(
        (&mistake["status"], mistake["send_at"].as_i64()),
        (&json!("pending"), mistake["created"].as_i64().map(|it| it + 3600))
    );
    refusal(&api.refund(&intent, json!({ "amount": 1 })).await, 400);
    assert_eq!(api.act(&mistake, "cancel", &json!({})).await.ok()["status"], "canceled");

    let refund = delayed().await;
    let switch = async |on: bool| {
        let body = json!({ "switch": "auto_refunds", "on": on });
        system.post("/ops/switches").bearer("demo-operator").json(&body).await.ok();
        system.advance(7200).await;
        api.again(&refund).await["status"].take()
    };
    assert_eq!(switch(false).await, "pending");
    assert_eq!(switch(true).await, "succeeded");
    refusal(&api.act(&refund, "cancel", &json!({})).await, 400);
    assert!(!api.event_types().await.contains(&"refund.failed".into()));
    check_books(&system).await;
}

#[tokio::test]
async fn a_refund_that_fails_later_is_announced_and_shown_to_an_operator() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.confirmed("wechat_pay", json!({})).await.ok();
    system.pay(handle(&intent)).await;
    system.fault("wechat", "refund", "refund_closed", 1).await;
    assert_eq!(api.refund(&intent, json!({})).await.ok()["status"], "pending");
    system.advance(120).await;
    let failed = api.get("events?type=refund.failed").await["data"][0]["data"]["object"].take();
    assert_eq!(
        (&failed["status"], &failed["failure_reason"]),
        (&json!("failed"), &json!("declined"))
    );
    assert_eq!(api.get("charges").await["data"][0]["amount_refunded"], 0);
    assert_eq!(attention_list(&system, "failed_refunds").await.len(), 1);
}

#[tokio::test]
async fn refunds_by_an_operator_and_by_staff_are_refunds_with_events_too() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.paid_intent().await;
    let by_operator =
        system.post(&format!("/ops/orders/{}/refund", &id(&intent)[3..])).bearer("demo-operator");
    by_operator.json(&json!({ "key": "k", "amount": 100 })).await.ok();
    system.advance(120).await;
    let trade = system.trades().await[0]["out_trade_no"].take();
    system.control("refund", json!({ "handle": trade, "amount": 250 })).await.ok();

    let amounts = |list: Value, pointer| {
        Vec::from_iter(items(&list).iter().map(|it| it.pointer(pointer).unwrap().clone()))
    };
    assert_eq!(amounts(api.get("refunds").await, "/amount"), [250, 100]);
    assert_eq!(
        amounts(api.get("events?type=refund.updated").await, "/data/object/amount"),
        [250, 100]
    );
    assert_eq!(
        amounts(api.get("events?type=charge.refunded").await, "/data/object/amount_refunded"),
        [350, 100]
    );
}

#[tokio::test]
async fn an_order_with_the_most_metadata_stays_far_below_the_size_of_an_item() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let metadata = |letter: &str, keys: u32| -> Value {
        (0..keys).map(|key| (format!("{key:040}"), letter.repeat(500))).collect()
    };
    assert_eq!(
        refusal(&api.intent(json!({ "metadata": metadata("茶", 50) })).await, 400).1,
        "metadata"
    );
    let intent = api.paid_intent().await;
    api.post(
        &format!("payment_intents/{}", id(&intent)),
        &json!({ "metadata": metadata("茶", 40) }),
    )
    .await
    .ok();
    let refund = || api.refund(&intent, json!({ "amount": 1, "metadata": metadata("x", 50) }));
    refund().await.ok();
    assert!(refund().await.expect(400)["error"]["message"].as_str().unwrap().contains("48 KiB"));
    let sizes = system.tap.take().to("dynamodb");
    assert!(sizes.iter().flat_map(|call| call.item_bytes()).max().unwrap() < 128 << 10);
}

#[tokio::test]
async fn a_refund_that_is_refused_at_once_needs_attention_and_is_retried_with_its_metadata() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.paid_intent().await;
    let metadata: Value = (0..50).map(|key| (format!("{key:040}"), "x".repeat(500))).collect();
    system.fault("alipay", "refund", "refuse", 1).await;
    let failed = api.refund(&intent, json!({ "metadata": metadata })).await.ok();
    assert_eq!(failed["status"], "failed");
    assert_eq!(attention_list(&system, "failed_refunds").await.len(), 1);

    let order = TestOrder::new(&system, &json!(id(&intent)[3..]));
    order.act("retry_refund", json!({ "refund": id(&failed)[3..] })).await.ok();
    system.advance(10).await;
    let retry = api.get("refunds").await["data"][0].take();
    assert_eq!((&retry["status"], &retry["metadata"]), (&json!("succeeded"), &metadata));
}

#[tokio::test]
async fn a_reply_too_large_to_store_is_made_again_for_a_repeat() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.paid_intent().await;
    let metadata: Value = (0..40).map(|key| (key.to_string(), "茶".repeat(500))).collect();
    let path = format!("payment_intents/{}", id(&intent));
    api.post(&path, &json!({ "metadata": metadata })).await.ok();
    let circle = api.refund(&intent, json!({ "expand": ["charge.refunds.data.charge"] })).await;
    assert_eq!(refusal(&circle, 400).1, "expand");

    let expand = [
        "charge.payment_intent.latest_charge.payment_intent",
        "payment_intent.latest_charge.payment_intent.latest_charge",
    ];
    let refund = || {
        api.refund(&intent, json!({ "amount": 1, "expand": expand })).header("idempotency-key", "K")
    };
    let first = refund().await.ok();
    assert!(first.to_string().len() > 400 << 10);
    assert_eq!(refund().await.ok(), first);
    assert_eq!(items(&api.get("refunds").await).len(), 1);
}
