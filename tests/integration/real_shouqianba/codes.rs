//! Every published code, as the answer to each call.

use serde_json::json;

use super::{calls, fail_with, last_trade, sell, start};
use crate::changes::TestOrder;
use crate::pos::till::Wallet;
use crate::pos::{advance_until_done, data, net_paid_fen, summarize};
use crate::proofs::check_books;

const REFUSED: &str = "INVALID_BARCODE EXPIRED_BARCODE INSUFFICIENT_FUND BUYER_OVER_DAILY_LIMIT \
    BUYER_OVER_TRANSACTION_LIMIT SELLER_OVER_DAILY_LIMIT UPAY_STORE_OVER_DAILY_LIMIT TRADE_FAILED \
    TRADE_TIMEOUT REFUND_AMT_NOT_EQUAL_TOTAL REFUNDABLE_AMOUNT_NOT_ENOUGH \
    UPAY_TCP_ORDER_NOT_REFUNDABLE INVALID_PARAMS INVALID_PARAMETER";
/// Refusals that end once the balance is topped up or the terminal is fixed.
const TEMPORARY: &str = "SELLER_BALANCE_NOT_ENOUGH ACCOUNT_BALANCE_NOT_ENOUGH ILLEGAL_SIGN \
    UPAY_TERMINAL_NOT_EXISTS UPAY_TERMINAL_STATUS_ABNORMAL INVALID_TERMINAL TERMINAL_NOT_EXISTS";
const OTHER_STATE: &str = "TRADE_HAS_SUCCESS TRADE_NOT_EXIST CLIENT_SN_CONFLICT \
    UPAY_CANCEL_INVALID_ORDER_STATE UPAY_REFUND_INVALID_ORDER_STATE";
const NO_ORDER: &str = "UPAY_ORDER_NOT_EXISTS UPAY_ORDER_NOT_EXIST";
const CANCELLED: &str = "UPAY_CANCEL_ORDER_NOOP";
const REFUNDED: &str = "UPAY_REFUND_ORDER_NOOP";
const UNKNOWN: &str = "UNEXPECTED_PROVIDER_ERROR UNKNOWN_SYSTEM_ERROR MAINTENANCE_INPROGRESS EP999";
/// Enough for a call and its repeat under a renewed key.
const TWICE: u32 = 2;

fn each<'a>(tables: &'a [&str]) -> impl Iterator<Item = &'a str> {
    tables.iter().flat_map(|table| table.split(' '))
}

#[tokio::test]
async fn a_refused_sale_fails_at_once() {
    let (system, till) = start().await;
    for (index, code) in each(&[REFUSED, TEMPORARY, NO_ORDER, "FAIL PAY_FAIL"]).enumerate() {
        fail_with(&system, "create", code, 100).await;
        let paid = summarize(&till.pay(&format!("P{index}"), &Wallet::Wechat.barcode("00")).await);
        assert!(paid.starts_with("PAY_FAIL ") && paid.ends_with("PAY_CANCELED"), "{code}: {paid}");
        let number = format!("Q{index}");
        assert!(
            summarize(&till.precreate(&number, Wallet::Wechat).await)
                .starts_with("PRECREATE_FAIL ")
        );
        assert_eq!(
            summarize(&till.query(&number).await),
            "SUCCESS FAIL_CANCELED PAY_CANCELED",
            "{code}"
        );
    }
    assert_eq!((calls(&system, "query").await, net_paid_fen(&system).await), (0, 0));
}

#[tokio::test]
async fn any_other_answer_to_a_sale_is_followed_up() {
    let (system, till) = start().await;
    let outranked =
        "PAY_FAIL_ERROR:TRADE_FAILED PAY_FAIL_IN_PROGRESS:INSUFFICIENT_FUND PAY_FAIL:EP999";
    for (index, code) in each(&[OTHER_STATE, CANCELLED, REFUNDED, UNKNOWN, outranked]).enumerate() {
        fail_with(&system, "create", code, TWICE).await;
        let number = format!("Q{index}");
        till.precreate(&number, Wallet::Wechat).await;
        assert_eq!(summarize(&till.query(&number).await), "SUCCESS IN_PROG CREATED", "{code}");
        let paid = advance_until_done(
            &system,
            till.pay(&format!("P{index}"), &Wallet::Wechat.barcode("00")),
        )
        .await;
        assert_eq!(summarize(&paid), "PAY_FAIL TRADE_TIMEOUT FAIL_CANCELED PAY_CANCELED", "{code}");
    }
}

#[tokio::test]
async fn no_error_of_a_query_ends_a_pre_order() {
    let (system, till) = start().await;
    let opened = till.precreate("Q", Wallet::Wechat).await;
    let order = TestOrder::new(&system, &data(&opened)["sn"]);
    for code in each(&[REFUSED, TEMPORARY, OTHER_STATE, CANCELLED, REFUNDED, UNKNOWN, NO_ORDER]) {
        fail_with(&system, "query", code, TWICE).await;
        let reply = order.act("query", json!({})).await;
        let is_answer = each(&[NO_ORDER]).any(|it| it == code);
        assert!(
            if is_answer { reply.status == 200 } else { reply.text().contains(code) },
            "{code}"
        );
        assert_eq!(summarize(&till.query("Q").await), "SUCCESS IN_PROG CREATED", "{code}");
    }
}

#[tokio::test]
async fn a_refused_refund_or_revocation_ends_and_is_not_sent_again() {
    let (system, till) = start().await;
    for (operation, own) in [("refund", [CANCELLED, NO_ORDER]), ("close", [REFUNDED, "FAIL"])] {
        for (index, code) in each(&[REFUSED, OTHER_STATE, own[0], own[1]]).enumerate() {
            let number = format!("{operation}{index}");
            let order = sell(&system, &till, &number).await;
            fail_with(&system, operation, code, 100).await;
            let reply = match operation {
                "refund" => till.refund(&number, "R", 1000).await,
                _ => till.revoke(&number).await,
            };
            assert!(summarize(&reply).ends_with("FAIL_CANCELED PAID"), "{code}: {reply}");
            assert!(order.read().await["refunds"].to_string().contains(code), "{code}");
        }
        let sent = calls(&system, operation).await;
        system.advance(600).await;
        assert_eq!(calls(&system, operation).await, sent);
    }
    check_books(&system).await;
}

#[tokio::test]
async fn a_refund_is_retried_after_any_other_answer() {
    let (system, till) = start().await;
    let outranked = "REFUND_IN_PROGRESS:TRADE_FAILED REFUND_ERROR:TRADE_FAILED \
        REFUND_ERROR:UPAY_REFUND_ORDER_NOOP REFUND_FAIL:EP999";
    for (index, code) in each(&[TEMPORARY, UNKNOWN, outranked]).enumerate() {
        let order = sell(&system, &till, &index.to_string()).await;
        fail_with(&system, "refund", code, TWICE).await;
        order.refund("K", 300).await;
        let early = order.refunds().await;
        assert!(early == ["300 sending"] || early == ["300 processing"], "{code}: {early:?}");
        system.advance(180).await;
        assert_eq!(order.refunds().await, ["300 succeeded"], "{code}");
        assert_eq!(last_trade(&system).await["refunded"], 300, "{code}");
    }
    check_books(&system).await;
}

#[tokio::test]
async fn a_revocation_is_retried_after_any_other_answer() {
    let (system, till) = start().await;
    let outranked =
        "CANCEL_IN_PROGRESS CANCEL_ERROR:TRADE_FAILED CANCEL_ERROR:UPAY_CANCEL_ORDER_NOOP";
    for (index, code) in each(&[TEMPORARY, UNKNOWN, NO_ORDER, outranked]).enumerate() {
        let order = sell(&system, &till, &index.to_string()).await;
        fail_with(&system, "close", code, TWICE).await;
        advance_until_done(&system, till.revoke(&index.to_string())).await;
        system.advance(180).await;
        assert_eq!(order.refunds().await, ["1000 succeeded"], "{code}");
        assert_eq!(net_paid_fen(&system).await, 0, "{code}");
    }
}

#[tokio::test]
async fn a_code_for_already_refunded_or_cancelled_counts_as_success() {
    let (system, till) = start().await;
    sell(&system, &till, "A").await;
    fail_with(&system, "refund", REFUNDED, 1).await;
    assert_eq!(
        summarize(&till.refund("A", "R", 1).await),
        "REFUND_SUCCESS SUCCESS PARTIAL_REFUNDED"
    );
    sell(&system, &till, "B").await;
    fail_with(&system, "close", CANCELLED, 1).await;
    assert_eq!(summarize(&till.revoke("B").await), "CANCEL_SUCCESS SUCCESS CANCELED");
}

#[tokio::test]
async fn a_promotion_that_cannot_be_revoked_is_a_refusal_although_it_comes_as_an_error() {
    let (system, till) = start().await;
    sell(&system, &till, "A").await;
    fail_with(&system, "close", "CANCEL_ERROR:UPAY_TCP_ORDER_NOT_REFUNDABLE", 100).await;
    assert_eq!(
        summarize(&till.revoke("A").await),
        "FAIL UPAY_TCP_ORDER_NOT_REFUNDABLE FAIL_CANCELED PAID"
    );
}
