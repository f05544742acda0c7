//! Refunds that staff make on a channel's own website.

use serde_json::json;

use super::{DAY_SECS, HOUR_SECS, TestOrder, attention_list, check_books, incidents, start};
use crate::ops::Operator;
use crate::pos::till::{self, Route, Till};
use crate::shop::client::{Shop, refunded};
use crate::wallet::client::{Wallet, account, with};

#[tokio::test]
async fn an_outside_refund_is_booked_once_however_many_messages_queries_and_bills_show_it() {
    for channel in ["wechat", "alipay"] {
        for callbacks in [0, 3] {
            let system = start().await;
            let test_order = TestOrder::paid(&system, channel).await;
            for _ in 0..2 {
                test_order.refund_at_channel(300, json!({ "callbacks": callbacks })).await;
            }
            assert_eq!(test_order.refunds().await.len(), if callbacks == 0 { 0 } else { 2 });
            test_order.act("query", json!({})).await.ok();
            system.advance(DAY_SECS).await;
            let operator = Operator::demo(&system);
            let again = operator.post("reconcile", json!({ "date": "2026-01-27" }));
            assert_eq!(again.await.ok()["matched"], 3);
            assert_eq!(
                test_order.refunds().await,
                ["300 succeeded outside"; 2],
                "{channel} {callbacks}"
            );
            let too_much = test_order.act("refund", json!({ "key": "K", "amount": 401 })).await;
            assert_eq!(too_much.expect(409)["error"], "refund_too_large");
            test_order.refund("K", 400).await;
            system.advance(DAY_SECS).await;
            check_books(&system, 0).await;
        }
    }
}

#[tokio::test]
async fn a_query_shows_an_outside_refund_at_shouqianba_and_a_full_one_at_alipay() {
    let system = start().await;
    let sale =
        Till::new(&system, Route::Shouqianba).pay("P", &till::Wallet::Wechat.barcode("00")).await;
    let at_shouqianba = TestOrder::new(&system, &sale["biz_response"]["data"]["sn"]);
    for (test_order, amount) in
        [(at_shouqianba, 300), (TestOrder::paid(&system, "alipay").await, 1000)]
    {
        test_order.refund_at_channel(amount, json!({ "callbacks": 0 })).await;
        assert_eq!(test_order.act("query", json!({})).await.ok()["refundable"], 1000 - amount);
    }
    system.advance(DAY_SECS).await;
    check_books(&system, 0).await;
}

#[tokio::test]
async fn our_refund_in_flight_is_not_confused_with_an_outside_refund() {
    for fault in ["lose_reply", "lose_request"] {
        let system = start().await;
        let till = Till::new(&system, Route::Shouqianba);
        let sale = till.pay("P", &till::Wallet::Wechat.barcode("00")).await;
        let at_shouqianba = TestOrder::new(&system, &sale["biz_response"]["data"]["sn"]);
        let test_orders =
            [("shouqianba", at_shouqianba), ("alipay", TestOrder::paid(&system, "alipay").await)];
        for (channel, test_order) in &test_orders {
            system.fault(channel, "refund", fault, 1).await;
            test_order.refund("K", 300).await;
            test_order.refund_at_channel(300, json!({})).await;
            test_order.act("query", json!({})).await.ok();
        }
        system.advance(DAY_SECS).await;
        for (channel, test_order) in &test_orders {
            assert_eq!(
                test_order.refunds().await,
                ["300 succeeded", "300 succeeded outside"],
                "{channel} {fault}"
            );
        }
        check_books(&system, 0).await;
    }
}

#[tokio::test]
async fn an_uploaded_bill_only_raises_a_difference() {
    let system = start().await;
    let test_order = TestOrder::paid(&system, "wechat").await;
    system.advance(11 * HOUR_SECS).await;
    let (operator, trade, sha1) =
        (Operator::demo(&system), test_order.trade_number().await, "1".repeat(40));
    let rows = json!([
        { "kind": "payment", "number": trade, "amount": 1000, "fee": 6 },
        { "kind": "refund", "number": "BY-HAND", "trade": trade, "amount": 300, "fee": 2 },
    ]);
    operator.post("bills", json!({ "sha1": sha1, "page": 0, "rows": rows })).await.ok();
    let bill = json!({ "sha1": sha1, "page_count": 1 });
    let run = operator
        .post("reconcile", json!({ "date": "2026-01-27", "channel": "wechat", "bill": bill }));
    assert_eq!(run.await.ok()["differences"][0]["order"], test_order.id);
    assert_eq!(test_order.refunds().await, [""; 0]);
}

#[tokio::test]
async fn a_recharge_is_taken_from_the_wallet_as_far_as_the_balance_goes() {
    let system = start().await;
    let (test_order, wallet) = (TestOrder::recharge(&system).await, Wallet::demo(&system));
    wallet.create("consume", 600).await;
    Operator::demo(&system)
        .post("wallets/lock", with(account(), json!({ "locked": true })))
        .await
        .ok();
    test_order.refund_at_channel(100, json!({})).await;
    assert_eq!((wallet.balance().await, incidents(&system).await.len()), (300, 0));
    test_order.refund_at_channel(800, json!({})).await;
    assert_eq!(
        (wallet.balance().await, &test_order.read().await["order"]["shortfall"]),
        (0, &json!(500))
    );
    assert!(incidents(&system).await[0].ends_with("the wallet is 500 fen short"));
    system.advance(DAY_SECS).await;
    check_books(&system, 1).await;
}

#[tokio::test]
async fn our_refund_that_an_outside_refund_preempts_does_not_credit_the_wallet() {
    let system = start().await;
    let test_order = TestOrder::recharge(&system).await;
    system.fault("alipay", "refund", "lose_request", 1).await;
    test_order.refund("K", 1000).await;
    test_order.refund_at_channel(1000, json!({})).await;
    system.advance(DAY_SECS).await;
    assert_eq!(test_order.refunds().await, ["1000 failed", "1000 succeeded outside"]);
    assert_eq!(Wallet::demo(&system).balance().await, 0);
    assert_eq!(test_order.read().await["order"]["shortfall"], 0);
    crate::proofs::check_books(&system).await;
}

#[tokio::test]
async fn a_waiting_refund_that_no_longer_fits_fails_and_is_shown() {
    let system = start().await;
    let shop = Shop::demo(&system);
    let test_order = TestOrder::new(&system, &json!(shop.paid_order("7", "10").await));
    shop.refund(&test_order.id, "R", None).await;
    test_order.refund_at_channel(2000, json!({})).await;
    assert_eq!(test_order.refunds().await, ["5000 failed", "2000 succeeded outside"]);
    assert_eq!(attention_list(&system, "failed_refunds").await.len(), 1);
    system.advance(2 * DAY_SECS).await;
    assert_eq!(refunded(&system).await, 2000);
    check_books(&system, 0).await;
}

#[tokio::test]
async fn a_late_payment_is_refunded_only_by_what_an_outside_refund_left() {
    for (by_staff, expected) in [
        (400, ["600 succeeded", "400 succeeded outside"]),
        (1000, ["1000 failed", "1000 succeeded outside"]),
    ] {
        let system = start().await;
        let (test_order, handle) = TestOrder::unpaid(&system, "alipay").await;
        test_order.act("close", json!({})).await.ok();
        system.fault("alipay", "refund", "refuse", 1).await;
        system.pay(handle).await;
        system.advance(1).await;
        test_order.refund_at_channel(by_staff, json!({})).await;
        system.advance(DAY_SECS).await;
        assert_eq!(test_order.refunds().await, expected);
        check_books(&system, 0).await;
    }
}

#[tokio::test]
async fn the_sandbox_refuses_what_a_website_would() {
    let system = start().await;
    let (_, handle) = TestOrder::unpaid(&system, "wechat").await;
    let refund = async |amount: u64| {
        system.control("refund", json!({ "handle": handle, "amount": amount })).await.status
    };
    assert_eq!(refund(1).await, 409);
    system.pay(&handle).await;
    assert_eq!(
        [refund(0).await, refund(1001).await, refund(1000).await, refund(1).await],
        [400, 409, 200, 409]
    );
}
