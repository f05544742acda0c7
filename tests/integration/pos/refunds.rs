//! Refunds and revocations of paid sales.

use super::till::{Route, Till, Wallet};
use super::{advance_until_done, data, net_paid_fen, on_both_routes, outside_calls, summarize};
use crate::harness::{Fault, Rule, System};

const PARTLY: &str = "REFUND_SUCCESS SUCCESS PARTIAL_REFUNDED";
const REVOKED: &str = "CANCEL_SUCCESS SUCCESS CANCELED";
const NOT_REVOCABLE: &str = "FAIL UPAY_CANCEL_INVALID_ORDER_STATE";
const NOT_REFUNDABLE: &str = "FAIL UPAY_REFUND_INVALID_ORDER_STATE";

/// Runs `test` on a paid order `A`, on both routes and in both wallets, early in a Beijing day.
async fn after_a_payment(test: impl AsyncFn(&System, &Till, Wallet)) {
    for wallet in Wallet::BOTH {
        on_both_routes(async |system, till| {
            println!("in {wallet:?}");
            pass_midnight(system).await;
            till.pay("A", &wallet.barcode("00")).await;
            test(system, till, wallet).await;
        })
        .await;
    }
}

/// The sandbox's name for the call that voids a paid sale.
fn voiding(channel: &str) -> &'static str {
    if channel == "alipay" { "refund" } else { "close" }
}

async fn pass_midnight(system: &System) {
    let now = system.now();
    system.advance(now.day().next().start().since(now).as_secs() + 1).await;
}

/// Asks for a refund as a till does: again a while later, if it is still in progress.
async fn refund(system: &System, till: &Till, number: &str, fen: u64) -> serde_json::Value {
    let reply = advance_until_done(system, till.refund("A", number, fen)).await;
    if !summarize(&reply).starts_with("REFUND_IN_PROGRESS IN_PROG") {
        return reply;
    }
    system.advance(180).await;
    till.refund("A", number, fen).await
}

#[tokio::test]
async fn partial_refunds_go_up_to_the_total_and_no_further() {
    after_a_payment(async |system, till, _| {
        for (number, fen, expected, left) in [
            ("R1", 300, PARTLY, 700),
            ("R1", 300, PARTLY, 700),
            ("R1", 301, "FAIL REFUND_AMT_NOT_EQUAL_TOTAL", 700),
            ("R2", 701, "FAIL REFUNDABLE_AMOUNT_NOT_ENOUGH", 700),
            ("R2", 300, PARTLY, 400),
            ("R3", 400, "REFUND_SUCCESS SUCCESS REFUNDED", 0),
            ("R4", 1, NOT_REFUNDABLE, 0),
        ] {
            assert_eq!(
                summarize(&refund(system, till, number, fen).await),
                expected,
                "{number} {fen}"
            );
            let order = till.query("A").await;
            assert_eq!(data(&order)["net_amount"], left.to_string());
            assert_eq!(
                (&data(&order)["operator"], net_paid_fen(system).await),
                (&"Lin".into(), left)
            );
        }
    })
    .await;
}

#[tokio::test]
async fn a_refund_happens_once_whatever_is_lost() {
    after_a_payment(async |system, till, wallet| {
        for (fault, left) in [("lose_reply", 900), ("lose_request", 800), ("low_balance", 700)] {
            system.fault(till.route.channel(wallet), "refund", fault, 1).await;
            assert_eq!(summarize(&refund(system, till, fault, 100).await), PARTLY, "{fault}");
            assert_eq!(net_paid_fen(system).await, left);
        }
    })
    .await;
}

#[tokio::test]
async fn a_refused_refund_frees_its_amount() {
    after_a_payment(async |system, till, wallet| {
        system.fault(till.route.channel(wallet), "refund", "refuse", 1).await;
        let refused = summarize(&till.refund("A", "R1", 1000).await);
        assert!(
            refused.starts_with("FAIL ") && refused.ends_with("FAIL_CANCELED PAID"),
            "{refused}"
        );
        let next = refund(system, till, "R2", 1000).await;
        assert_eq!(summarize(&next), "REFUND_SUCCESS SUCCESS REFUNDED");
    })
    .await;
}

#[tokio::test]
async fn a_sale_is_revoked_once_on_its_own_day() {
    after_a_payment(async |system, till, _| {
        outside_calls(system);
        let revoked = till.revoke("A").await;
        assert_eq!(
            (summarize(&revoked).as_str(), &data(&revoked)["net_amount"]),
            (REVOKED, &"0".into())
        );
        if till.route == Route::Shouqianba {
            assert_eq!(outside_calls(system), ["/upay/v2/revoke"]);
        }
        assert_eq!(summarize(&till.revoke("A").await), "FAIL UPAY_CANCEL_ORDER_NOOP");
        assert_eq!(summarize(&till.refund("A", "R1", 1).await), NOT_REFUNDABLE);
        assert_eq!(summarize(&till.query("A").await), "SUCCESS SUCCESS CANCELED");
        assert_eq!(net_paid_fen(system).await, 0);
    })
    .await;
}

#[tokio::test]
async fn a_sale_cannot_be_revoked_after_a_refund_or_after_midnight() {
    after_a_payment(async |system, till, wallet| {
        refund(system, till, "R1", 1).await;
        assert_eq!(summarize(&till.revoke("A").await), NOT_REVOCABLE);
        till.pay("B", &wallet.barcode("00")).await;
        pass_midnight(system).await;
        assert_eq!(summarize(&till.revoke("B").await), NOT_REVOCABLE);
        assert_eq!(net_paid_fen(system).await, 1999);
    })
    .await;
}

#[tokio::test]
async fn a_revocation_goes_through_whatever_is_lost() {
    after_a_payment(async |system, till, wallet| {
        let channel = till.route.channel(wallet);
        for fault in ["lose_reply", "lose_request"] {
            till.pay(fault, &wallet.barcode("00")).await;
            system.fault(channel, voiding(channel), fault, 1).await;
            assert_eq!(
                summarize(&advance_until_done(system, till.revoke(fault)).await),
                REVOKED,
                "{fault}"
            );
        }
        system.fault(channel, voiding(channel), "lose_request", 4).await;
        let unclear = advance_until_done(system, till.revoke("A")).await;
        assert_eq!(
            summarize(&unclear),
            "CANCEL_ERROR UNEXPECTED_PROVIDER_ERROR CANCEL_ERROR CANCEL_ERROR"
        );
        system.advance(1800).await;
        assert_eq!(summarize(&till.query("A").await), "SUCCESS SUCCESS CANCELED");
        assert_eq!(net_paid_fen(system).await, 0);
    })
    .await;
}

#[tokio::test]
async fn a_sale_revoked_before_its_till_hears_of_the_payment_is_not_called_a_success() {
    after_a_payment(async |system, till, wallet| {
        for (number, is_unclear, expected) in [
            ("B", false, "PAY_FAIL TRADE_FAILED FAIL_CANCELED PAY_CANCELED"),
            ("C", true, "PAY_FAIL_ERROR TRADE_FAILED FAIL_ERROR PAY_ERROR"),
        ] {
            if is_unclear {
                let channel = till.route.channel(wallet);
                system.fault(channel, voiding(channel), "lose_request", 4).await;
            }
            system.tap.add(Rule::new("/", Fault::HoldReply).by("pos.pay"));
            let revoke = system.tap.run_before_reply(async {
                tokio::select! {
                    revoked = till.revoke(number) => assert_eq!(summarize(&revoked), REVOKED),
                    () = system.until_held(1), if is_unclear => {}
                }
            });
            let barcode = wallet.barcode("00");
            let (paid, ()) = tokio::join!(till.pay(number, &barcode), revoke);
            assert_eq!(summarize(&paid), expected);
        }
        system.advance(1800).await;
        assert_eq!(net_paid_fen(system).await, 1000);
    })
    .await;
}

#[tokio::test]
async fn a_paid_pre_order_is_revoked_like_any_sale() {
    after_a_payment(async |system, till, wallet| {
        system.pay(&data(&till.precreate("Q", wallet).await)["qr_code"]).await;
        assert_eq!(summarize(&advance_until_done(system, till.revoke("Q")).await), REVOKED);
        assert_eq!(net_paid_fen(system).await, 1000);
    })
    .await;
}

#[tokio::test]
async fn a_failed_sale_can_be_neither_refunded_nor_revoked() {
    on_both_routes(async |_, till| {
        till.pay("A", &Wallet::Wechat.barcode("01")).await;
        assert_eq!(summarize(&till.refund("A", "R1", 1).await), NOT_REFUNDABLE);
        assert_eq!(summarize(&till.revoke("A").await), NOT_REVOCABLE);
    })
    .await;
}
