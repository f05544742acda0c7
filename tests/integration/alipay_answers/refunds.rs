//! The error codes of a refund and of its query. The refunds are of a wallet's recharges.

use feiqian_shared::signing::rsa::PrivateKey;
use feiqian_shared::signing::sorted_pairs;
use serde_json::{Value, json};

use super::codes::{self, CREDENTIALS, UNKNOWN, business};
use super::{ALWAYS, HOUR_SECS, assert_mentions, calls, fail_with, start};
use crate::changes::{TestOrder, attention_list};
use crate::harness::System;
use crate::proofs::check_books;
use crate::wallet::client::Wallet;

async fn first_refund(test_order: &TestOrder<'_>) -> Value {
    test_order.read().await["refunds"][0].take()
}

#[tokio::test]
async fn each_final_code_fails_a_refund_after_one_send_and_frees_the_wallets_money() {
    let system = start().await;
    let (test_order, wallet) = (TestOrder::recharge(&system).await, Wallet::demo(&system));
    let list = business(&[codes::REFUND_REFUSED, codes::REFUND_QUERY_FIRST]);
    assert_eq!(list.len() + business(&[codes::REFUND_TEMPORARY]).len(), 31 - 1);
    for (index, code) in list.iter().enumerate() {
        fail_with(&system, "refund", code, ALWAYS).await;
        let refund = test_order.refund(&index.to_string(), 1000).await;
        assert_eq!((&refund["state"], wallet.balance().await), (&json!("failed"), 1000), "{code}");
        assert_mentions(&refund["problem"], code);
        system.advance(5).await;
    }
    system.advance(3 * HOUR_SECS).await;
    assert_eq!([calls(&system, "refund").await, calls(&system, "refund_query").await], [25, 5]);
    check_books(&system).await;
}

#[tokio::test]
async fn after_any_other_code_a_refund_is_retried_under_the_same_number() {
    let system = start().await;
    let temporary = business(&[codes::REFUND_TEMPORARY]);
    let refusals = temporary.iter().map(String::as_str).chain(CREDENTIALS);
    let all = refusals
        .map(|code| (code, "/problem"))
        .chain(UNKNOWN.map(|code| (code, "/unclear_answer/detail")));
    for (code, shown_at) in all {
        let test_order = TestOrder::recharge(&system).await;
        fail_with(&system, "refund", code, ALWAYS).await;
        test_order.refund("K", 1000).await;
        system.advance(600).await;
        let order = test_order.read().await;
        assert_eq!(test_order.refunds().await, ["1000 sending"], "{code}");
        assert_eq!(order["order"]["stuck"], true, "{code}");
        assert_mentions(order["refunds"][0].pointer(shown_at).unwrap(), code);
        assert_eq!(Wallet::demo(&system).balance().await, 0, "{code}");

        fail_with(&system, "refund", code, 0).await;
        system.advance(600).await;
        assert_eq!(test_order.refunds().await, ["1000 succeeded"], "{code}");
    }
    check_books(&system).await;
}

#[tokio::test]
async fn no_code_fails_a_refund_whose_earlier_send_worked() {
    let system = start().await;
    for code in business(&[codes::REFUND_QUERY_FIRST, "REASON_TRADE_REFUND_FEE_ERR"]) {
        let (test_order, sends) =
            (TestOrder::recharge(&system).await, calls(&system, "refund").await);
        system.fault("alipay", "refund", "lose_reply", 1).await;
        fail_with(&system, "refund", &code, 1).await;
        // The first query does not see the refund yet, so the refund is sent again.
        fail_with(&system, "refund_query", "ACQ.TRADE_NOT_EXIST", 1).await;
        test_order.refund("K", 1000).await;
        system.advance(600).await;
        assert_eq!(calls(&system, "refund").await, sends + 2, "{code}");
        assert_eq!(test_order.refunds().await, ["1000 succeeded"], "{code}");
        assert_eq!(Wallet::demo(&system).balance().await, 0, "{code}");
    }
    check_books(&system).await;
}

#[tokio::test]
async fn a_refund_that_staff_preempted_fails_and_does_not_credit_the_wallet() {
    let system = start().await;
    for lost in [None, Some("refund"), Some("refund_query"), Some("query")] {
        let test_order = TestOrder::recharge(&system).await;
        test_order.refund_at_channel(1000, json!({ "callbacks": 0 })).await;
        if let Some(operation) = lost {
            system.fault("alipay", operation, "lose_request", 1).await;
        }
        test_order.refund("K", 400).await;
        system.advance(600).await;
        assert_eq!(test_order.refunds().await[0], "400 failed", "{lost:?}");
        assert_eq!(test_order.read().await["order"]["refunded"], 1000, "{lost:?}");
        assert_mentions(&first_refund(&test_order).await["problem"], "ACQ.TRADE_HAS_CLOSE");
        assert_eq!(Wallet::demo(&system).balance().await, 0, "{lost:?}");
    }
    check_books(&system).await;
}

/// Refunds with `demo`'s own key, as a deployment whose table was then restored would have.
async fn refund_directly_at_alipay(system: &System, content: Value) {
    let account = system.inspect("credentials").await["alipay"].take();
    let text = |name: &str| account[name].as_str().unwrap().to_owned();
    let mut form = vec![
        ("app_id", text("app_id")),
        ("method", "alipay.trade.refund".into()),
        ("charset", "utf-8".into()),
        ("sign_type", "RSA2".into()),
        ("timestamp", "2026-01-27 14:00:00".into()),
        ("version", "1.0".into()),
        ("biz_content", content.to_string()),
    ];
    let key = PrivateKey::parse(&text("private_key")).unwrap();
    form.push(("sign", key.sign(sorted_pairs(form.clone()))));
    let reply = system.post(&format!("{}/gateway.do", system.sandbox_url)).query(&form).await;
    assert_eq!(reply.ok()["alipay_trade_refund_response"]["fund_change"], "Y");
}

#[tokio::test]
async fn a_number_that_has_refunded_another_amount_fails_its_refund_and_books_that_amount() {
    let system = start().await;
    let test_order = TestOrder::recharge(&system).await;
    let trade = test_order.trade_number().await;
    system.fault("alipay", "refund", "lose_request", 1).await;
    let number = test_order.refund("K", 500).await["number"].take();
    let content =
        json!({ "out_trade_no": trade, "out_request_no": number, "refund_amount": "3.00" });
    refund_directly_at_alipay(&system, content).await;
    // The first query does not see the refund yet, so the refund is sent again and gets
    // DISCORDANT_REPEAT_REQUEST.
    fail_with(&system, "refund_query", "ACQ.TRADE_NOT_EXIST", 1).await;
    system.advance(24 * HOUR_SECS).await;
    assert_eq!(test_order.refunds().await, ["500 failed", "300 succeeded outside"]);
    assert_eq!(Wallet::demo(&system).balance().await, 700);
    assert_eq!(calls(&system, "refund").await, 3);
    let incidents = json!(attention_list(&system, "incidents").await);
    assert_mentions(&json!(incidents.to_string()), "300 fen, not 500 fen");
    check_books(&system).await;
}

#[tokio::test]
async fn a_refund_query_without_a_status_confirms_our_number_and_amount() {
    let system = start().await;
    let test_order = TestOrder::recharge(&system).await;
    system.fault("alipay", "refund", "lose_reply", 1).await;
    system.fault("alipay", "refund_query", "no_refund_status", ALWAYS).await;
    assert_eq!(test_order.refund("K", 300).await["state"], "sending");
    system.advance(60).await;
    assert_eq!(test_order.refunds().await, ["300 succeeded"]);
    assert_eq!(calls(&system, "refund").await, 1);
}

#[tokio::test]
async fn a_refund_is_sent_again_only_if_its_query_says_that_it_is_absent() {
    let system = start().await;
    let absent = ["ACQ.TRADE_NOT_EXIST", "TRADE_NOT_EXIST"];
    let unclear =
        ["ACQ.ENTERPRISE_PAY_BIZ_ERROR", "ACQ.INVALID_PARAMETER", "isv.invalid-signature"];
    for code in absent.into_iter().chain(unclear).chain(UNKNOWN) {
        let test_order = TestOrder::recharge(&system).await;
        system.fault("alipay", "refund", "lose_request", 1).await;
        fail_with(&system, "refund_query", code, ALWAYS).await;
        test_order.refund("K", 300).await;
        system.advance(300).await;
        let refund = first_refund(&test_order).await;
        if absent.contains(&code) {
            assert_eq!(refund["state"], "succeeded", "{code}");
        } else {
            assert_eq!(refund["state"], "sending", "{code}");
            assert_mentions(&refund["unclear_answer"]["detail"], code);
        }
        fail_with(&system, "refund_query", code, 0).await;
        system.advance(600).await;
        assert_eq!(test_order.refunds().await, ["300 succeeded"], "{code}");
    }
    check_books(&system).await;
}
