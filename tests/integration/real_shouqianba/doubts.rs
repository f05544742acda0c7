//! `PAY_ERROR`, `CANCEL_ERROR` and `REFUND_ERROR`, and refunds made elsewhere that could be
//! mistaken for ours.

use serde_json::{Value, json};

use super::{DAY_SECS, alarms, calls, fail_with, last_trade, sell, start};
use crate::changes::TestOrder;
use crate::harness::System;
use crate::pos::till::Wallet;
use crate::pos::{PAID, advance_until_done, data, net_paid_fen, summarize};
use crate::proofs::check_books;

async fn resolve(system: &System, trade: &Value, happened: bool) {
    let verdict = json!({ "handle": trade["out_trade_no"], "happened": happened });
    system.control("resolve", verdict).await.ok();
}

#[tokio::test]
async fn a_doubtful_payment_fails_at_once_and_makes_way_for_the_next() {
    for was_charged in [false, true] {
        let (system, till) = start().await;
        system.fault("shouqianba", "create", "in_doubt", 1).await;
        let failed = till.pay("A", &Wallet::Wechat.barcode("00")).await;
        assert_eq!(summarize(&failed), "PAY_FAIL_ERROR TRADE_FAILED FAIL_ERROR PAY_ERROR");
        let doubtful = last_trade(&system).await;
        assert_eq!(alarms(&system).await, (1, 0));

        let order = sell(&system, &till, "A").await;
        assert!(order.read().await["attempts"][0]["doubt"].to_string().contains("PAY_ERROR"));
        system.advance(3 * DAY_SECS).await;
        assert!(calls(&system, "query").await < 30);

        resolve(&system, &doubtful, was_charged).await;
        system.advance(2 * DAY_SECS).await;
        assert_eq!((alarms(&system).await, net_paid_fen(&system).await), ((0, 0), 1000));
        check_books(&system).await;
    }
}

#[tokio::test]
async fn a_query_that_shows_a_doubt_ends_the_hold() {
    for status in ["PAY_ERROR", "CANCEL_ERROR", "INVALID_STATUS_CODE"] {
        let (system, till) = start().await;
        fail_with(&system, "query", status, 1).await;
        // The payer confirms after 5 s, so the phone shows a success.
        let failed =
            advance_until_done(&system, till.pay("A", &Wallet::Wechat.barcode("03"))).await;
        assert_eq!(
            summarize(&failed),
            "PAY_FAIL_ERROR TRADE_FAILED FAIL_ERROR PAY_ERROR",
            "{status}"
        );
        system.advance(120).await;
        assert_eq!(last_trade(&system).await["refunded"], 1000);
        assert_eq!(summarize(&till.query("A").await), "SUCCESS FAIL_CANCELED PAY_CANCELED");
    }
}

#[tokio::test]
async fn a_doubtful_reversal_blocks_nothing_and_an_operator_can_end_it() {
    let (system, till) = start().await;
    system.fault("shouqianba", "close", "in_doubt", 1).await;
    let failed = advance_until_done(&system, till.pay("A", &Wallet::Wechat.barcode("04"))).await;
    assert_eq!(summarize(&failed), "PAY_FAIL_ERROR TRADE_TIMEOUT FAIL_ERROR PAY_ERROR");
    assert!(summarize(&till.revoke("A").await).starts_with("CANCEL_ABORT_ERROR"));
    let attempt = last_trade(&system).await["out_trade_no"].take();
    assert_eq!(summarize(&till.pay("A", &Wallet::Wechat.barcode("00")).await), PAID);

    let finding = json!({ "attempt": attempt, "outcome": "unpaid", "note": "客服已确认" });
    TestOrder::new(&system, &data(&failed)["sn"]).act("settle_attempt", finding).await.ok();
    system.advance(DAY_SECS).await;
    assert_eq!(alarms(&system).await, (0, 0));
}

#[tokio::test]
async fn a_doubtful_refund_keeps_its_amount_and_its_number_and_lets_others_pass() {
    for happened in [false, true] {
        let (system, till) = start().await;
        let order = sell(&system, &till, "A").await;
        system.fault("shouqianba", "refund", "in_doubt", 1).await;
        order.refund("K1", 300).await;
        assert_eq!(alarms(&system).await, (1, 0));
        assert!(order.read().await["refunds"].to_string().contains("REFUND_ERROR"));
        assert_eq!(
            summarize(&till.refund("A", "R", 701).await),
            "FAIL REFUNDABLE_AMOUNT_NOT_ENOUGH"
        );
        order.refund("K2", 200).await;

        system.advance(3 * DAY_SECS).await;
        assert_eq!(order.refunds().await, ["300 processing", "200 succeeded"]);
        assert!(calls(&system, "refund").await <= 3 && calls(&system, "query").await < 40);

        resolve(&system, &last_trade(&system).await, happened).await;
        system.advance(2 * DAY_SECS).await;
        assert_eq!(order.refunds().await, ["300 succeeded", "200 succeeded"]);
        assert_eq!((alarms(&system).await, net_paid_fen(&system).await), ((0, 0), 500));
        check_books(&system).await;
    }
}

#[tokio::test]
async fn a_doubtful_refund_that_support_makes_good_under_another_number_is_not_sent_again() {
    let (system, till) = start().await;
    let order = sell(&system, &till, "A").await;
    system.fault("shouqianba", "refund", "in_doubt", 1).await;
    order.refund("K", 300).await;
    order.refund_at_channel(300, json!({})).await;
    resolve(&system, &last_trade(&system).await, false).await;
    system.advance(3600).await;
    assert_eq!(
        (order.refunds().await, alarms(&system).await),
        (vec!["300 processing".into()], (1, 0))
    );

    let refund = order.read().await["refunds"][0]["number"].take();
    let finding = json!({ "refund": refund, "outcome": "succeeded", "note": "客服已退" });
    order.act("settle_refund", finding).await.ok();
    system.advance(2 * DAY_SECS).await;
    assert_eq!((alarms(&system).await, net_paid_fen(&system).await), ((0, 0), 700));
    check_books(&system).await;
}

#[tokio::test]
async fn a_refused_repeat_does_not_free_a_doubtful_refund() {
    let (system, till) = start().await;
    let order = sell(&system, &till, "A").await;
    system.fault("shouqianba", "refund", "in_doubt", 1).await;
    order.refund("K1", 300).await;
    // Shouqianba's query shows only an order's latest operation, so this refund hides the first
    // one's error.
    order.refund("K2", 200).await;
    fail_with(&system, "refund", "UPAY_REFUND_INVALID_ORDER_STATE", 100).await;
    system.advance(3 * DAY_SECS).await;
    assert_eq!(order.refunds().await, ["300 processing", "200 succeeded"]);
    assert_eq!(alarms(&system).await, (1, 0));
    assert!(calls(&system, "refund").await < 30);
}

#[tokio::test]
async fn a_doubtful_revocation_waits_for_support() {
    for happened in [false, true] {
        let (system, till) = start().await;
        let order = sell(&system, &till, "A").await;
        system.fault("shouqianba", "close", "in_doubt", 1).await;
        assert!(
            summarize(&advance_until_done(&system, till.revoke("A")).await)
                .starts_with("CANCEL_ERROR")
        );
        system.advance(3600).await;
        assert_eq!((alarms(&system).await, calls(&system, "close").await), ((1, 0), 1));

        resolve(&system, &last_trade(&system).await, happened).await;
        system.advance(3600).await;
        assert_eq!(
            (order.refunds().await, net_paid_fen(&system).await),
            (vec!["1000 succeeded".into()], 0)
        );
    }
}

#[tokio::test]
async fn three_hundred_fen_refunded_elsewhere_do_not_confirm_our_failed_refund_of_as_much() {
    for (first, repeats_are_refused) in [("system_error", false), ("lose_request", true)] {
        let (system, till) = start().await;
        let order = sell(&system, &till, "A").await;
        order.refund_at_channel(300, json!({})).await;
        system.fault("shouqianba", "refund", first, 1).await;
        if repeats_are_refused {
            system.fault("shouqianba", "refund", "refuse", 100).await;
        }
        let reply = advance_until_done(&system, till.refund("A", "R", 300)).await;
        assert!(summarize(&reply).starts_with("REFUND_IN_PROGRESS"), "{reply}");

        system.advance(600).await;
        order.act("query", json!({})).await.ok();
        let (ours, left) =
            if repeats_are_refused { ("300 failed", 700) } else { ("300 succeeded", 400) };
        assert_eq!(order.refunds().await, [ours, "300 succeeded outside"]);
        assert_eq!(net_paid_fen(&system).await, left);
        check_books(&system).await;
    }
}
