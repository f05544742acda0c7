//! Cancelling a refund, and dealing with one that has failed.

use serde_json::{Value, json};

use super::{DAY_SECS, HOUR_SECS, TestOrder, apply, attention_list, check_books, start};
use crate::app::client::{self as app, DEMO};
use crate::harness::System;
use crate::ops::Operator;
use crate::shop::client::{Shop, refunded};
use crate::wallet::client::Wallet;

/// A shop order of 5,000 fen with a delayed refund `R`, and the body that names that refund.
async fn delayed<'a>(system: &'a System, price: Option<u64>) -> (TestOrder<'a>, Value) {
    let shop = Shop::demo(system);
    let code = shop.paid_order("7", "10").await;
    let number = shop.refund(&code, "R", price).await["refundOrderNo"].take();
    (TestOrder::new(system, &json!(code)), json!({ "refund": number }))
}

async fn logged(system: &System) -> Vec<String> {
    let log = Operator::demo(system).get("actions").await.ok();
    let summarize =
        |it: &Value| format!("{} {}", app::text(&it["action"]), app::text(&it["outcome"]));
    log["items"].as_array().unwrap().iter().map(summarize).collect()
}

#[tokio::test]
async fn a_cancelled_refund_frees_its_amount_and_is_never_sent() {
    let system = start().await;
    let ((test_order, mistaken), shop) = (delayed(&system, None).await, Shop::demo(&system));
    assert_eq!(shop.to_refund(&test_order.id, "RIGHT", Some(2000)).await.status, 409);
    for _ in 0..2 {
        assert_eq!(test_order.act("cancel_refund", mistaken.clone()).await.ok()["cancelled"], true);
    }
    assert_eq!(logged(&system).await, ["cancel_refund done"]);
    assert_eq!(
        test_order.act("retry_refund", mistaken).await.expect(409)["error"],
        "refund_not_failed"
    );
    let right = shop.refund(&test_order.id, "RIGHT", Some(2000)).await["refundOrderNo"].take();
    system.advance(DAY_SECS + 60).await;
    assert_eq!(refunded(&system).await, 2000);
    let too_late = test_order.act("cancel_refund", json!({ "refund": right })).await;
    assert_eq!(too_late.expect(409)["error"], "refund_already_sent");
    assert_eq!(attention_list(&system, "failed_refunds").await, [Value::Null; 0]);
    check_books(&system, 0).await;
}

#[tokio::test]
async fn a_refund_that_fails_after_it_was_accepted_needs_attention_until_it_is_dealt_with() {
    for (action, returned) in [("retry_refund", 2000), ("dismiss_refund", 0)] {
        let system = start().await;
        let (test_order, failed) = delayed(&system, Some(2000)).await;
        assert_eq!(test_order.act(action, failed.clone()).await.status, 409);
        system.fault("alipay", "refund", "refuse", 1).await;
        system.advance(2 * DAY_SECS).await;
        assert_eq!(attention_list(&system, "failed_refunds").await[0]["number"], failed["refund"]);
        let next_reminder = system.gateway().jobs().next_due().await.unwrap().unwrap();
        assert!(next_reminder.since(system.now()).as_secs() <= HOUR_SECS);

        let first = test_order.act(action, failed.clone()).await.ok();
        assert_eq!(test_order.act(action, failed).await.ok(), first);
        system.advance(DAY_SECS).await;
        assert_eq!(attention_list(&system, "failed_refunds").await, [Value::Null; 0]);
        assert_eq!(refunded(&system).await, returned);
        let result = json!({ "orderCode": test_order.id, "refundId": "R", "refundResult": if returned > 0 { "S" } else { "F" } });
        Shop::demo(&system).post("/order/refund/notify_result", result).await.ok();
        check_books(&system, 0).await;
    }
}

#[tokio::test]
async fn a_failure_that_the_caller_hears_at_once_needs_no_attention() {
    let system = start().await;
    let test_order = TestOrder::paid(&system, "alipay").await;
    system.fault("alipay", "refund", "refuse", 1).await;
    let failed = json!({ "refund": test_order.refund("K", 600).await["number"] });
    assert_eq!(attention_list(&system, "failed_refunds").await, [Value::Null; 0]);
    system.advance(5).await;
    test_order.refund("L", 600).await;
    assert_eq!(
        test_order.act("retry_refund", failed).await.expect(409)["error"],
        "refund_too_large"
    );
    check_books(&system, 0).await;
}

#[tokio::test]
async fn an_apps_query_follows_a_retried_refund() {
    let system = start().await;
    let test_order = TestOrder::paid(&system, "wechat").await;
    let number = app::text(&test_order.read().await["order"]["number"]);
    system.fault("wechat", "refund", "refund_closed", 1).await;
    let id = app::data(&DEMO.refund(&system, &number, "R", 400).await)["reslutQueryId"].take();
    system.advance(120).await;
    let status = async || app::data(&DEMO.refund_query(&system, &id).await)["refundStatus"].take();
    assert_eq!(status().await, 2);
    let failed = attention_list(&system, "failed_refunds").await.remove(0);
    test_order.act("retry_refund", json!({ "refund": failed["number"] })).await.ok();
    system.advance(120).await;
    assert_eq!(status().await, 0);
    check_books(&system, 0).await;
}

#[tokio::test]
async fn a_botched_key_rotation_fails_no_refund() {
    for (setting, wrong) in [("serial_no", "AB"), ("public_key_id", "PUB_KEY_ID_1")] {
        let system = start().await;
        let wallet = Wallet::demo(&system);
        let (test_order, good) = (
            TestOrder::new(&system, &wallet.recharge(1000).await),
            json!(system.merchants_config()),
        );
        apply(&system, |config| {
            let wechat = &mut config["merchants"]["demo"]["wechat"];
            (wechat["certificate"], wechat["api_v2_key"]) = (Value::Null, Value::Null);
            wechat[setting] = json!(wrong);
        })
        .await;
        assert_eq!(test_order.refund("K", 1000).await["state"], "sending", "{setting}");
        system.advance(2 * HOUR_SECS).await;
        assert_eq!(attention_list(&system, "stuck_orders").await.len(), 1);
        assert_eq!(wallet.balance().await, 0);

        apply(&system, |config| *config = good).await;
        system.advance(HOUR_SECS).await;
        assert_eq!(test_order.refunds().await, ["1000 succeeded"]);
        check_books(&system, 0).await;
    }
}
