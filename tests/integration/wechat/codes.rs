//! Each call's whole table of errors, as WeChat publishes it, with one code that it does not list.

use feiqian_shared::model::{AttemptState, Ending, MerchantId};
use serde_json::{Value, json};

use super::{calls, clear_fault, fail_with};
use crate::changes::TestOrder;
use crate::harness::System;
use crate::kiosk::device::{Device, stored};
use crate::ops::Operator;
use crate::pos::till::{Route, Till, Wallet};
use crate::pos::{advance_until_done, summarize};
use crate::proofs::check_books;

const V3_REFUSALS: &str = "PARAM_ERROR INVALID_REQUEST";
const V3_CREDENTIALS: &str = "MCH_NOT_EXISTS SIGN_ERROR NO_AUTH APPID_MCHID_NOT_MATCH";
const V3_UNKNOWN: &str = "SYSTEM_ERROR FREQUENCY_LIMITED NEVER_HEARD_OF";

fn each(lists: &[&'static str]) -> Vec<&'static str> {
    lists.iter().flat_map(|list| list.split_whitespace()).collect()
}

/// The first attempt's state in the kiosk order of this number, whose request may have failed.
async fn attempt_state(system: &System, number: &str) -> AttemptState {
    let orders = Operator::demo(system).get("orders?limit=200").await.ok();
    let is_it = |order: &&Value| order["number"] == number;
    let id = &orders["items"].as_array().unwrap().iter().find(is_it).unwrap()["id"];
    stored(system, &json!({ "orderId": id })).await.attempts.remove(0).state
}

#[tokio::test]
async fn an_order_ends_on_a_refusal_and_stays_open_on_anything_else() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let own = "RULE_LIMIT OPENID_MISMATCH ACCOUNT_ERROR TRADE_ERROR ORDER_NOT_EXIST \
               INVALID_TRANSACTIONID";
    let refusals = each(&[V3_REFUSALS, V3_CREDENTIALS, own]);
    let others = each(&[V3_UNKNOWN, "BANK_ERROR OUT_TRADE_NO_USED ORDER_CLOSED ORDERPAID"]);
    for code in refusals.iter().chain(&others) {
        fail_with(&system, "create", code, 1).await;
        assert_ne!(device.send(&device.body(code)).await.status, 200, "{code}");
        match attempt_state(&system, code).await {
            AttemptState::Closed { ending: Ending::Refused(refusal), .. } => {
                assert!(refusal.code == *code && refusals.contains(code), "{code}");
            }
            state => assert!(state == AttemptState::Open && others.contains(code), "{code}"),
        }
        system.pay(&device.order(code).await["codeUrl"]).await;
    }
    check_books(&system).await;
}

#[tokio::test]
async fn no_error_of_a_query_loses_a_payment() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("A").await;
    system.pay_with(&order["codeUrl"], json!({ "callbacks": 0 })).await;
    let (merchant, absent) =
        (MerchantId::parse("demo").unwrap(), "ORDER_NOT_EXIST ORDER_NOT_EXISTS");
    let orders = system.gateway().orders(&merchant);
    let id = stored(&system, &order).await.id;
    for code in each(&[V3_REFUSALS, V3_CREDENTIALS, V3_UNKNOWN, "RULE_LIMIT TRADE_ERROR", absent]) {
        fail_with(&system, "query", code, 1).await;
        match orders.refresh(orders.get(&id).await.unwrap()).await {
            Ok(_) => assert!(each(&[absent]).contains(&code), "{code}"),
            Err(error) => assert!(error.to_string().contains(code), "{code}: {error}"),
        }
        assert_eq!(attempt_state(&system, "A").await, AttemptState::Open, "{code}");
    }
    system.advance(600).await;
    assert!(stored(&system, &order).await.is_paid());
    check_books(&system).await;
}

#[tokio::test]
async fn no_error_of_a_close_leaves_a_closed_order_payable() {
    let system = System::start().await;
    let own = "RULE_LIMIT TRADE_ERROR ORDERPAID ORDER_PAID";
    for code in each(&[V3_REFUSALS, V3_CREDENTIALS, V3_UNKNOWN, own]) {
        let order = Device::demo(&system).order(code).await;
        fail_with(&system, "close", code, 1).await;
        TestOrder::new(&system, &order["orderId"]).act("close", json!({})).await;
        assert!(matches!(attempt_state(&system, code).await, AttemptState::Closing(_)), "{code}");
    }
    system.advance(600).await;
    assert!(system.trades().await.iter().all(|trade| trade["state"] == "closed"));
    check_books(&system).await;
}

#[tokio::test]
async fn a_refund_fails_on_a_refusal_and_is_sent_again_after_anything_else() {
    let system = System::start().await;
    let refusals =
        each(&[V3_REFUSALS, "USER_ACCOUNT_ABNORMAL RESOURCE_NOT_EXISTS REQUEST_BLOCKED"]);
    let others = each(&[V3_CREDENTIALS, V3_UNKNOWN, "NOT_ENOUGH BIZ_ERR_NEED_RETRY"]);
    let mut test_orders = Vec::new();
    for code in refusals.iter().chain(&others) {
        let test_order = TestOrder::paid(&system, "wechat").await;
        fail_with(&system, "refund", code, 1).await;
        test_order.act("refund", json!({ "key": code, "amount": 300 })).await;
        test_orders.push((code, test_order));
    }
    system.advance(600).await;
    for (code, test_order) in test_orders {
        let expected = if refusals.contains(code) { "300 failed" } else { "300 succeeded" };
        assert_eq!(test_order.refunds().await, [expected], "{code}");
    }
    check_books(&system).await;
}

#[tokio::test]
async fn no_error_of_a_refund_query_fails_the_refund() {
    let system = System::start().await;
    let test_order = TestOrder::paid(&system, "wechat").await;
    system.fault("wechat", "refund", "lose_request", 1).await;
    fail_with(&system, "refund_query", "SYSTEM_ERROR", 1000).await;
    test_order.refund("R", 300).await;
    for code in each(&[V3_REFUSALS, V3_CREDENTIALS, V3_UNKNOWN]) {
        let asked = calls(&system, "refund_query").await;
        fail_with(&system, "refund_query", code, 1000).await;
        system.advance(310).await;
        assert!(calls(&system, "refund_query").await > asked, "{code}");
        assert_eq!(test_order.refunds().await, ["300 sending"], "{code}");
    }
    assert_eq!(calls(&system, "refund").await, 1);
    fail_with(&system, "refund_query", "RESOURCE_NOT_EXISTS", 1).await;
    system.advance(600).await;
    assert_eq!(test_order.refunds().await, ["300 succeeded"]);
    check_books(&system).await;
}

#[tokio::test]
async fn a_charge_fails_at_once_on_a_refusal_and_is_followed_up_after_anything_else() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Direct);
    let refusals = "NOTSUPORTCARD BUYER_MISMATCH TRADE_ERROR NOAUTH INVALID_REQUEST PARAM_ERROR \
                    LACK_PARAMS SIGNERROR XML_FORMAT_ERROR NOT_UTF8 REQUIRE_POST_METHOD \
                    APPID_NOT_EXIST MCHID_NOT_EXIST APPID_MCHID_NOT_MATCH";
    let others = "SYSTEMERROR BANKERROR USERPAYING ORDERPAID OUT_TRADE_NO_USED ORDERCLOSED \
                  ORDERREVERSED NEVER_HEARD_OF";
    for (codes, error_code) in [
        ("AUTHCODEEXPIRE", "EXPIRED_BARCODE"),
        ("AUTH_CODE_ERROR AUTH_CODE_INVALID", "INVALID_BARCODE"),
        ("NOTENOUGH", "INSUFFICIENT_FUND"),
        (refusals, "TRADE_FAILED"),
        (others, "TRADE_TIMEOUT"),
    ] {
        for code in each(&[codes]) {
            let reversals = calls(&system, "close").await;
            fail_with(&system, "create", code, 1).await;
            let reply =
                advance_until_done(&system, till.pay(code, &Wallet::Wechat.barcode("00"))).await;
            assert_eq!(
                summarize(&reply),
                format!("PAY_FAIL {error_code} FAIL_CANCELED PAY_CANCELED"),
                "{code}"
            );
            assert_eq!(calls(&system, "close").await > reversals, codes == others, "{code}");
        }
    }
    check_books(&system).await;
}

#[tokio::test]
async fn no_error_of_a_barcode_query_ends_the_hold() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Direct);
    for code in each(&["SYSTEMERROR ORDERNOTEXIST SIGNERROR NEVER_HEARD_OF"]) {
        fail_with(&system, "query", code, 1).await;
        let reply =
            advance_until_done(&system, till.pay(code, &Wallet::Wechat.barcode("05"))).await;
        assert_eq!(summarize(&reply), "PAY_SUCCESS SUCCESS PAID", "{code}");
    }
    check_books(&system).await;
}

#[tokio::test]
async fn a_void_fails_on_a_refusal_and_is_sent_again_after_anything_else() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Direct);
    let refusals = "REVERSE_EXPIRE INVALID_TRANSACTIONID PARAM_ERROR REQUIRE_POST_METHOD \
                    TRADE_ERROR INVALID_REQUEST";
    for (codes, status) in
        [(refusals, "PAID"), ("SYSTEMERROR USERPAYING SIGNERROR NEVER_HEARD_OF", "CANCELED")]
    {
        for code in each(&[codes]) {
            till.pay(code, &Wallet::Wechat.barcode("00")).await;
            fail_with(&system, "close", code, 1).await;
            advance_until_done(&system, till.revoke(code)).await;
            system.advance(60).await;
            assert!(summarize(&till.query(code).await).ends_with(&format!(" {status}")), "{code}");
            clear_fault(&system, "close").await;
        }
    }
    check_books(&system).await;
}
