//! The error codes of starting, querying, closing and cancelling a payment.

use serde_json::json;

use super::codes::{self, CREDENTIALS, UNKNOWN, business};
use super::{ALWAYS, HOUR_SECS, assert_mentions, calls, fail_with, sale, start};
use crate::pos::till::{Route, Till, Wallet};
use crate::pos::{advance_until_done, net_paid_fen, summarize};
use crate::proofs::check_books;

#[tokio::test]
async fn each_refusal_of_a_barcode_ends_the_sale_at_once() {
    let system = start().await;
    let till = Till::new(&system, Route::Direct);
    let refusals = business(&[codes::NEW_TRADE_REFUSED, codes::PAY_REFUSED]);
    assert_eq!(refusals.len(), 95 - 6);
    let all = refusals.iter().map(String::as_str).chain(CREDENTIALS);
    for (number, code) in all.enumerate() {
        fail_with(&system, "create", code, 1).await;
        let reply = advance_until_done(
            &system,
            till.pay(&number.to_string(), &Wallet::Alipay.barcode("00")),
        )
        .await;
        let error = match code.trim_start_matches("ACQ.") {
            "PAYMENT_AUTH_CODE_INVALID" => "EXPIRED_BARCODE",
            "BUYER_BALANCE_NOT_ENOUGH"
            | "BUYER_BANKCARD_BALANCE_NOT_ENOUGH"
            | "NO_PAYMENT_INSTRUMENTS_AVAILABLE" => "INSUFFICIENT_FUND",
            "BUYER_PAYMENT_AMOUNT_DAY_LIMIT_ERROR" => "BUYER_OVER_DAILY_LIMIT",
            "MERCHANT_PERM_RECEIPT_DAY_LIMIT" | "BEYOND_PER_RECEIPT_DAY_RESTRICTION" => {
                "SELLER_OVER_DAILY_LIMIT"
            }
            _ => "TRADE_FAILED",
        };
        assert_eq!(
            summarize(&reply),
            format!("PAY_FAIL {error} FAIL_CANCELED PAY_CANCELED"),
            "{code}"
        );
    }
    assert_eq!([calls(&system, "query").await, calls(&system, "close").await], [0, 0]);
}

#[tokio::test]
async fn any_other_answer_to_a_barcode_is_queried_and_then_cancelled() {
    let system = start().await;
    let till = Till::new(&system, Route::Direct);
    // `BUYER_ERROR` is a refusal only in answer to a refund.
    let listed = business(&[codes::NEW_TRADE_QUERY_FIRST, "TRADE_STATUS_ERROR BUYER_ERROR"]);
    for code in listed.iter().map(String::as_str).chain(UNKNOWN) {
        let (number, cancels) = (code.replace('.', "-"), calls(&system, "close").await);
        fail_with(&system, "create", code, 1).await;
        let reply =
            advance_until_done(&system, till.pay(&number, &Wallet::Alipay.barcode("00"))).await;
        assert_eq!(
            summarize(&reply),
            "PAY_FAIL TRADE_TIMEOUT FAIL_CANCELED PAY_CANCELED",
            "{code}"
        );
        assert_eq!(calls(&system, "close").await, cancels + 1, "{code}");
        assert_mentions(
            &sale(&system, &number).await["attempts"][0]["unclear_answer"]["detail"],
            code,
        );
    }
}

#[tokio::test]
async fn a_qr_code_is_given_up_on_each_listed_code_and_left_open_on_any_other() {
    let system = start().await;
    let till = Till::new(&system, Route::Direct);
    let refusals = business(&[codes::NEW_TRADE_REFUSED, "DEFAULT_SETTLE_RULE_NOT_EXIST"]);
    let query_first = business(&[codes::NEW_TRADE_QUERY_FIRST, "APPLY_PC_MERCHANT_CODE_ERROR"]);
    assert_eq!(refusals.len() + query_first.len(), 40 - 1);
    let owned = |codes: &[&str]| codes.iter().map(|code| (*code).to_owned()).collect::<Vec<_>>();
    for (class, (list, state, queries)) in [
        (refusals, "closed", 0),
        (owned(&CREDENTIALS), "closed", 0),
        // Creating a QR code moves no money, so even an unsigned refusal is believed.
        (owned(&UNKNOWN[4..]), "closed", 0),
        (query_first, "closed", 1),
        (owned(&UNKNOWN[..4]), "open", 0),
    ]
    .into_iter()
    .enumerate()
    {
        for (index, code) in list.iter().enumerate() {
            let (number, before) = (format!("{class}-{index}"), calls(&system, "query").await);
            fail_with(&system, "create", code, 1).await;
            till.precreate(&number, Wallet::Alipay).await;
            assert_eq!(calls(&system, "query").await - before, queries, "{code}");
            let order = sale(&system, &number).await;
            assert_eq!(order["attempts"][0]["state"], state, "{code}");
            assert_mentions(&json!(order["timeline"].to_string()), code);
        }
    }
}

#[tokio::test]
async fn no_answer_to_a_query_loses_a_payment() {
    let system = start().await;
    let till = Till::new(&system, Route::Direct);
    let listed = business(&["TRADE_NOT_EXIST ENTERPRISE_PAY_BIZ_ERROR INVALID_PARAMETER"]);
    for (number, code) in listed.iter().map(String::as_str).chain(UNKNOWN).enumerate() {
        let number = number.to_string();
        let offer = till.precreate(&number, Wallet::Alipay).await;
        fail_with(&system, "query", code, ALWAYS).await;
        system.pay_with(&offer["biz_response"]["data"]["qr_code"], json!({ "callbacks": 0 })).await;
        system.advance(60).await;
        let attempt = sale(&system, &number).await["attempts"][0].take();
        assert_eq!(attempt["state"], "open", "{code}");
        assert_eq!(attempt["unclear_answer"].is_null(), code == "ACQ.TRADE_NOT_EXIST", "{code}");
        fail_with(&system, "query", code, 0).await;
        system.advance(60).await;
        assert_eq!(sale(&system, &number).await["attempts"][0]["state"], "paid", "{code}");
    }
    check_books(&system).await;
}

#[tokio::test]
async fn no_answer_to_a_close_leaves_a_trade_payable() {
    let system = start().await;
    let till = Till::new(&system, Route::Direct);
    let listed = business(&[
        "TRADE_STATUS_ERROR REASON_TRADE_STATUS_INVALID REASON_ILLEGAL_STATUS",
        "TRADE_NOT_EXIST INVALID_PARAMETER",
    ]);
    for (index, code) in listed.iter().map(String::as_str).chain(UNKNOWN).enumerate() {
        let number = index.to_string();
        let offer = till.precreate(&number, Wallet::Alipay).await;
        let handle = &offer["biz_response"]["data"]["qr_code"];
        system.control("scan", json!({ "handle": handle })).await.ok();
        fail_with(&system, "close", code, 1).await;
        till.revoke(&number).await;
        let attempt = sale(&system, &number).await["attempts"][0].take();
        if code != "ACQ.TRADE_NOT_EXIST" {
            assert_eq!(attempt["state"], "closing", "{code}");
            assert_mentions(&attempt["unclear_answer"]["detail"], code);
        }
        system.advance(60).await;
        assert_eq!(system.trades().await[index]["state"], "closed", "{code}");
    }
    check_books(&system).await;
}

#[tokio::test]
async fn a_payment_that_cannot_be_cancelled_is_refunded_once() {
    let final_codes = business(&[
        "TRADE_HAS_FINISHED REASON_TRADE_REFUND_FEE_ERR",
        "TRADE_CANCEL_TIME_OUT CANCEL_NOT_ALLOWED INVALID_PARAMETER",
    ]);
    let mut temporary_codes =
        business(&["SELLER_BALANCE_NOT_ENOUGH REASON_TRADE_BEEN_FREEZEN SYSTEM_ERROR"]);
    temporary_codes.push("AQC.SYSTEM_ERROR".into());
    let system = start().await;
    let till = Till::new(&system, Route::Direct);
    for (index, code) in final_codes.iter().chain(&temporary_codes).enumerate() {
        let (number, is_final) = (index.to_string(), final_codes.contains(code));
        fail_with(&system, "close", code, ALWAYS).await;
        let reply =
            advance_until_done(&system, till.pay(&number, &Wallet::Alipay.barcode("04"))).await;
        assert_eq!(
            summarize(&reply),
            "PAY_FAIL_ERROR TRADE_TIMEOUT FAIL_ERROR PAY_ERROR",
            "{code}"
        );
        system.pay(&system.trades().await[index]["out_trade_no"]).await;
        system.advance(HOUR_SECS / 4).await;
        assert_eq!(net_paid_fen(&system).await, if is_final { 0 } else { 1000 }, "{code}");

        fail_with(&system, "close", code, 0).await;
        system.advance(HOUR_SECS / 4).await;
        let trade = system.trades().await.remove(index);
        assert_eq!([&trade["refunded"], &trade["reversed"]], [&json!(1000), &json!(!is_final)]);
    }
    check_books(&system).await;
}
