//! Operators' findings, right and wrong.

use serde_json::{Value, json};

use super::{DAY_SECS, HOUR_SECS, TestOrder, attention_list, check_books, start};
use crate::harness::System;
use crate::wallet::client::Wallet;

async fn set_outage(system: &System, operation: &str, is_down: bool) {
    system.fault("alipay", operation, "system_error", if is_down { 1000 } else { 0 }).await;
}

#[tokio::test]
async fn a_refund_ends_on_a_finding_and_the_books_follow_the_channel_if_it_disagrees() {
    for (fault, outcome, in_the_end, balance) in [
        ("lose_reply", "succeeded", &["1000 succeeded"][..], 0),
        ("lose_request", "failed", &["1000 failed"], 1000),
        ("lose_reply", "failed", &["1000 failed", "1000 succeeded outside"], 0),
        ("lose_request", "succeeded", &["1000 failed"], 1000),
    ] {
        let system = start().await;
        let (test_order, wallet) = (TestOrder::recharge(&system).await, Wallet::demo(&system));
        system.fault("alipay", "refund", fault, 1).await;
        set_outage(&system, "refund_query", true).await;
        let number = test_order.refund("K", 1000).await["number"].take();
        system.advance(HOUR_SECS).await;
        assert_eq!(attention_list(&system, "stuck_orders").await.len(), 1);

        let mut finding = json!({ "refund": number, "outcome": outcome });
        assert_eq!(test_order.act("settle_refund", finding.clone()).await.status, 400);
        finding["note"] = json!("客服确认");
        for _ in 0..2 {
            assert_eq!(
                test_order.act("settle_refund", finding.clone()).await.ok()["state"],
                outcome
            );
        }
        assert_eq!(wallet.balance().await, if outcome == "failed" { 1000 } else { 0 });

        set_outage(&system, "refund_query", false).await;
        system.advance(2 * DAY_SECS).await;
        assert_eq!(test_order.refunds().await, in_the_end, "{fault} {outcome}");
        assert_eq!(wallet.balance().await, balance);
        let is_wrong = (fault == "lose_reply") != (outcome == "succeeded");
        let verdict = &test_order.read().await["refunds"][0]["finding"]["verdict"];
        assert_eq!(verdict, if is_wrong { "contradicted" } else { "confirmed" });
        assert_eq!(attention_list(&system, "failed_refunds").await.len(), usize::from(balance > 0));
        check_books(&system, usize::from(is_wrong)).await;
    }
}

#[tokio::test]
async fn an_attempt_ends_on_a_finding_and_the_books_follow_the_channel_if_it_disagrees() {
    for (is_paid, outcome) in [(true, "paid"), (false, "unpaid"), (true, "unpaid"), (false, "paid")]
    {
        let system = start().await;
        let wallet = Wallet::demo(&system);
        let id = wallet.create("recharge", 0).await;
        let (test_order, code) =
            (TestOrder::new(&system, &id), wallet.start_paying(&id, "ALIPAY", 1000).await);
        for operation in ["query", "close"] {
            set_outage(&system, operation, true).await;
        }
        if is_paid {
            system.pay_with(code, json!({ "callbacks": 0 })).await;
        }
        system.advance(3 * HOUR_SECS).await;
        let finding = json!({ "attempt": test_order.trade_number().await, "outcome": outcome, "note": "已查" });
        for _ in 0..2 {
            assert_eq!(
                test_order.act("settle_attempt", finding.clone()).await.ok()["stuck"],
                false
            );
        }
        assert_eq!(wallet.balance().await, if outcome == "paid" { 1000 } else { 0 });

        set_outage(&system, "query", false).await;
        system.advance(2 * HOUR_SECS).await;
        assert_eq!(wallet.balance().await, if is_paid { 1000 } else { 0 }, "{is_paid} {outcome}");
        check_books(&system, usize::from(is_paid != (outcome == "paid"))).await;
    }
}

#[tokio::test]
async fn a_finding_is_refused_if_the_channel_settles_it_when_asked() {
    let system = start().await;
    let (test_order, handle) = TestOrder::unpaid(&system, "wechat").await;
    system.pay_with(handle, json!({ "callbacks": 0 })).await;
    let finding =
        json!({ "attempt": test_order.trade_number().await, "outcome": "unpaid", "note": "已查" });
    assert_eq!(
        test_order.act("settle_attempt", finding).await.expect(409)["error"],
        "finding_does_not_fit"
    );
    assert_eq!(test_order.read().await["order"]["paid"], 1000);
}

#[tokio::test]
async fn a_late_payment_that_its_channel_will_not_refund_can_be_returned_by_hand() {
    let system = start().await;
    let (test_order, handle) = TestOrder::unpaid(&system, "alipay").await;
    test_order.act("close", json!({})).await.ok();
    system.fault("alipay", "refund", "refuse", 1000).await;
    system.pay(handle).await;
    system.advance(HOUR_SECS).await;
    let number = test_order.read().await["refunds"][0]["number"].take();
    let cancel = test_order.act("cancel_refund", json!({ "refund": number })).await;
    assert_eq!(cancel.expect(409)["error"], "refund_owed");
    let finding = json!({ "refund": number, "outcome": "returned_by_hand", "note": "现金退还" });
    assert_eq!(test_order.act("settle_refund", finding).await.ok()["state"], "succeeded");
    system.advance(DAY_SECS).await;
    assert_eq!(attention_list(&system, "stuck_orders").await, [Value::Null; 0]);
    let operator = crate::ops::Operator::demo(&system);
    assert_eq!(operator.get("audit").await.ok()["violations"], json!([]));
    assert_eq!(operator.get("reconciliations/2026-01-27").await.ok()["differences"], json!([]));
}
