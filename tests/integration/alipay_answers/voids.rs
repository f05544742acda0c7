//! A paid sale is voided with a refund, since Alipay's cancel is only for an unknown outcome.

use serde_json::json;

use super::{HOUR_SECS, calls, fail_with, start};
use crate::pos::till::{Route, Till, Wallet};
use crate::pos::{advance_until_done, net_paid_fen, summarize};
use crate::proofs::check_books;

#[tokio::test]
async fn a_void_is_one_refund_whatever_is_lost_and_matches_the_bill() {
    let system = start().await;
    let till = Till::new(&system, Route::Direct);
    for (index, fault) in [None, Some("lose_request"), Some("lose_reply")].into_iter().enumerate() {
        let number = index.to_string();
        till.pay(&number, &Wallet::Alipay.barcode("00")).await;
        if let Some(fault) = fault {
            system.fault("alipay", "refund", fault, 1).await;
        }
        let voided = advance_until_done(&system, till.revoke(&number)).await;
        assert_eq!(summarize(&voided), "CANCEL_SUCCESS SUCCESS CANCELED", "{fault:?}");
        assert_eq!(summarize(&till.revoke(&number).await), "FAIL UPAY_CANCEL_ORDER_NOOP");
        let refunds = system.trades().await[index]["refunds"].take();
        assert_eq!((&refunds[0]["amount"], &refunds[1]), (&json!(1000), &json!(null)));
    }
    assert_eq!(calls(&system, "close").await, 0);

    system.advance(24 * HOUR_SECS).await;
    let reconcile = system.post("/ops/reconcile").bearer("other-operator");
    let result = reconcile.json(&json!({ "date": "2026-01-27" })).await.ok();
    assert_eq!([&result["matched"], &result["differences"]], [&json!(6), &json!([])]);
    check_books(&system).await;
}

#[tokio::test]
async fn a_refused_void_leaves_the_sale_standing_and_can_be_asked_for_again() {
    let system = start().await;
    let till = Till::new(&system, Route::Direct);
    till.pay("A", &Wallet::Alipay.barcode("00")).await;
    fail_with(&system, "refund", "ACQ.TRADE_NOT_ALLOW_REFUND", 1).await;
    assert_eq!(summarize(&till.revoke("A").await), "FAIL TRADE_FAILED FAIL_CANCELED PAID");
    assert_eq!(net_paid_fen(&system).await, 1000);
    assert_eq!(
        summarize(&advance_until_done(&system, till.revoke("A")).await),
        "CANCEL_SUCCESS SUCCESS CANCELED"
    );
    assert_eq!(net_paid_fen(&system).await, 0);
}
