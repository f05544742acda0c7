//! Barcode reversals that WeChat refuses, and those that it requires.

use serde_json::json;

use super::{calls, clear_fault, fail_with, last_trade};
use crate::harness::System;
use crate::pos::till::{Route, Till, Wallet};
use crate::pos::{advance_until_done, net_paid_fen, summarize};
use crate::proofs::check_books;

const UNCONFIRMED: &str = "PAY_FAIL_ERROR TRADE_TIMEOUT FAIL_ERROR PAY_ERROR";
const DECLINED: &str = "PAY_FAIL TRADE_FAILED FAIL_CANCELED PAY_CANCELED";
const OVER: &str = "SUCCESS FAIL_CANCELED PAY_CANCELED";

/// Sale `A`, whose payer is still confirming when the hold ends.
async fn unreversed(system: &System) -> Till {
    let till = Till::new(system, Route::Direct);
    fail_with(system, "close", "USERPAYING", 1000).await;
    assert_eq!(
        summarize(&advance_until_done(system, till.pay("A", &Wallet::Wechat.barcode("04"))).await),
        UNCONFIRMED
    );
    let rescanned = till.pay("A", &Wallet::Wechat.barcode("00")).await;
    assert_eq!(summarize(&rescanned), "FAIL CLIENT_SN_CONFLICT");
    till
}

#[tokio::test]
async fn a_refused_reversal_is_repeated_until_it_is_taken() {
    let system = System::start().await;
    let till = unreversed(&system).await;
    clear_fault(&system, "close").await;
    system.advance(600).await;
    assert_eq!(last_trade(&system).await["state"], "closed");
    assert_eq!(summarize(&till.query("A").await), OVER);
    check_books(&system).await;
}

#[tokio::test]
async fn a_payment_that_lands_after_a_refused_reversal_goes_back() {
    for (next_answer, is_reversed) in [
        (None, true),
        (Some("USERPAYING"), true),
        (Some("REVERSE_EXPIRE"), false),
        (Some("TRADE_ERROR"), false),
    ] {
        let system = System::start().await;
        let till = unreversed(&system).await;
        system.pay(&last_trade(&system).await["out_trade_no"]).await;
        assert_eq!(net_paid_fen(&system).await, 1000);
        match next_answer {
            Some(code) => {
                fail_with(&system, "close", code, if is_reversed { 3 } else { 1000 }).await
            }
            None => clear_fault(&system, "close").await,
        }
        system.advance(3600).await;
        let trade = last_trade(&system).await;
        let returned = (&trade["refunded"], &trade["reversed"]);
        assert_eq!(returned, (&json!(1000), &json!(is_reversed)), "{next_answer:?}");
        assert_eq!(summarize(&till.query("A").await), OVER);
        check_books(&system).await;
    }
}

#[tokio::test]
async fn a_payment_that_a_query_finds_failed_is_reversed() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Direct);
    system.fault("wechat", "create", "lose_reply", 1).await;
    assert_eq!(
        summarize(&advance_until_done(&system, till.pay("A", &Wallet::Wechat.barcode("01"))).await),
        DECLINED
    );
    assert_eq!(calls(&system, "close").await, 1);
    fail_with(&system, "query", "PAYERROR", 1).await;
    assert_eq!(
        summarize(&advance_until_done(&system, till.pay("A", &Wallet::Wechat.barcode("04"))).await),
        DECLINED
    );
    assert_eq!(calls(&system, "close").await, 2);
    check_books(&system).await;
}

#[tokio::test]
async fn no_attempt_follows_a_failed_one_until_that_is_reversed() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Direct);
    let pay = async |ending| {
        summarize(
            &advance_until_done(&system, till.pay("A", &Wallet::Wechat.barcode(ending))).await,
        )
    };
    fail_with(&system, "query", "PAYERROR", 1).await;
    fail_with(&system, "close", "SYSTEMERROR", 1000).await;
    assert_eq!(pay("04").await, "PAY_FAIL_ERROR TRADE_FAILED FAIL_ERROR PAY_ERROR");
    assert_eq!(pay("00").await, "FAIL CLIENT_SN_CONFLICT");
    clear_fault(&system, "close").await;
    assert_eq!(pay("00").await, "PAY_SUCCESS SUCCESS PAID");
    check_books(&system).await;
}
