//! Pre-orders, and the notification of their payment.

use aws_lc_rs::hmac;
use serde_json::json;

use super::till::{Route, Till, Wallet, sale, with};
use super::{PAID, data, net_paid_fen, on_both_routes, summarize};
use crate::harness::{Answer, System};

const OPEN: &str = "PRECREATE_SUCCESS IN_PROG CREATED";

#[tokio::test]
async fn a_qr_code_is_paid_with_or_without_its_callback() {
    on_both_routes(async |system, till| {
        for (wallet, callbacks) in Wallet::BOTH.into_iter().flat_map(|it| [(it, 0), (it, 3)]) {
            let number = format!("{wallet:?}{callbacks}");
            let opened = till.precreate(&number, wallet).await;
            assert_eq!(
                (summarize(&opened).as_str(), &data(&opened)["sub_payway"]),
                (OPEN, &json!("2"))
            );
            let repeat = with(sale(&number), json!({ "payway": wallet.payway() }));
            assert_eq!(till.call("precreate", repeat).await, opened);
            assert_eq!(summarize(&till.query(&number).await), "SUCCESS IN_PROG CREATED");

            system.pay_with(&data(&opened)["qr_code"], json!({ "callbacks": callbacks })).await;
            system.advance(if callbacks == 0 { 30 } else { 0 }).await;
            assert_eq!(summarize(&till.query(&number).await), "SUCCESS SUCCESS PAID", "{number}");
        }
        assert_eq!(net_paid_fen(system).await, 4000);
    })
    .await;
}

#[tokio::test]
async fn a_wap_pre_order_gives_what_the_page_needs() {
    on_both_routes(async |system, till| {
        for wallet in Wallet::BOTH {
            let number = format!("{wallet:?}");
            let wap =
                json!({ "payway": wallet.payway(), "sub_payway": "3", "payer_uid": "okSzXt" });
            let opened = till.call("preCreate", with(sale(&number), wap)).await;
            assert_eq!(
                (summarize(&opened).as_str(), &data(&opened)["sub_payway"]),
                (OPEN, &json!("3"))
            );
            system.pay(data(&opened)["wap_pay_request"].as_str().unwrap()).await;
            assert_eq!(summarize(&till.query(&number).await), "SUCCESS SUCCESS PAID");
        }
    })
    .await;
}

#[tokio::test]
async fn a_pre_order_that_is_refused_or_lost_can_be_made_again() {
    on_both_routes(async |system, till| {
        for wallet in Wallet::BOTH {
            for fault in ["refuse", "lose_request", "lose_reply"] {
                let number = format!("{wallet:?}{fault}");
                system.fault(till.route.channel(wallet), "create", fault, 1).await;
                assert!(
                    summarize(&till.precreate(&number, wallet).await)
                        .starts_with("PRECREATE_FAIL ")
                );
                system.pay(&data(&till.precreate(&number, wallet).await)["qr_code"]).await;
                assert_eq!(
                    summarize(&till.query(&number).await),
                    "SUCCESS SUCCESS PAID",
                    "{number}"
                );
            }
        }
    })
    .await;
}

#[tokio::test]
async fn an_unpaid_pre_order_expires_after_four_minutes() {
    on_both_routes(async |system, till| {
        for wallet in Wallet::BOTH {
            let number = format!("{wallet:?}");
            let opened = till.precreate(&number, wallet).await;
            system.advance(241).await;
            assert_eq!(summarize(&till.query(&number).await), "SUCCESS FAIL_CANCELED PAY_CANCELED");
            system.control("pay", json!({ "handle": data(&opened)["qr_code"] })).await.expect(409);
            assert_eq!(summarize(&till.precreate(&number, wallet).await), OPEN);
        }
    })
    .await;
}

#[tokio::test]
async fn a_revoked_code_stays_canceled_though_it_is_paid_late() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Direct);
    let opened = till.precreate("1", Wallet::Alipay).await;
    till.revoke("1").await;
    system.pay(&data(&opened)["qr_code"]).await;
    system.advance(10).await;
    assert_eq!(summarize(&till.query("1").await), "SUCCESS SUCCESS CANCELED");
    assert_eq!(net_paid_fen(&system).await, 0);
}

#[tokio::test]
async fn a_payment_revoked_during_its_hold_is_not_called_a_success() {
    on_both_routes(async |system, till| {
        let revoke = async {
            system.until_held(1).await;
            till.revoke("1").await;
            system.advance(5).await;
        };
        let barcode = Wallet::Wechat.barcode("04");
        let (paid, ()) = tokio::join!(till.pay("1", &barcode), revoke);
        assert_eq!(summarize(&paid), "PAY_FAIL TRADE_FAILED FAIL_CANCELED PAY_CANCELED");
    })
    .await;
}

#[tokio::test]
async fn a_code_that_was_revoked_or_replaced_never_costs_its_payer() {
    on_both_routes(async |system, till| {
        for (wallet, revokes) in Wallet::BOTH.into_iter().flat_map(|it| [(it, true), (it, false)]) {
            let (number, before) = (format!("{wallet:?}{revokes}"), net_paid_fen(system).await);
            let opened = till.precreate(&number, wallet).await;
            if revokes {
                assert_eq!(
                    summarize(&till.revoke(&number).await),
                    "CANCEL_ABORT_SUCCESS SUCCESS CANCELED"
                );
                assert_eq!(summarize(&till.revoke(&number).await), "FAIL UPAY_CANCEL_ORDER_NOOP");
            }
            assert_eq!(summarize(&till.pay(&number, &wallet.barcode("00")).await), PAID);

            let late = system.control("pay", json!({ "handle": data(&opened)["qr_code"] })).await;
            let cannot_be_closed = (till.route, wallet) == (Route::Direct, Wallet::Alipay);
            assert_eq!(late.status, if cannot_be_closed { 200 } else { 409 });
            system.advance(60).await;
            assert_eq!(net_paid_fen(system).await - before, 1000);
            assert_eq!(summarize(&till.query(&number).await), "SUCCESS SUCCESS PAID");
        }
    })
    .await;
}

#[tokio::test]
async fn a_code_that_was_paid_unnoticed_is_not_followed_by_a_charge() {
    on_both_routes(async |system, till| {
        for wallet in Wallet::BOTH {
            let number = format!("{wallet:?}");
            let opened = till.precreate(&number, wallet).await;
            system.pay_with(&data(&opened)["qr_code"], json!({ "callbacks": 0 })).await;
            let reply = till.pay(&number, &wallet.barcode("00")).await;
            assert_eq!(summarize(&reply), "FAIL TRADE_HAS_SUCCESS SUCCESS PAID");
        }
        assert_eq!(net_paid_fen(system).await, 2000);
    })
    .await;
}

#[tokio::test]
async fn the_terminals_target_is_notified_until_it_acknowledges() {
    on_both_routes(async |system, till| {
        let server = system.merchant_server("success").await;
        server.answer_next(1, Answer::error());
        let terminal = json!({ "client_sn": "T1", "target": format!("{}/paid", server.url) });
        let fields = json!({ "payway": "3", "reflect": "r", "client_terminal": terminal });
        let opened = till.call("preCreate", with(sale("A"), fields)).await;
        system.pay(&data(&opened)["qr_code"]).await;
        till.pay("B", &Wallet::Wechat.barcode("00")).await;
        system.advance(3600).await;

        let [_, notified] = &server.received()[..] else { panic!("{:?}", server.received()) };
        let place = json!({ "client_terminal_sn": "T1", "client_store_sn": "S1" });
        assert_eq!(notified.json(), with(data(&till.query("A").await).clone(), place));
        let header = |name: &str| notified.request.headers()[name].as_bytes();
        let message = [header("x-feiqian-timestamp"), b".", notified.request.body()].concat();
        let key = hmac::Key::new(hmac::HMAC_SHA256, till.route.api_key().as_bytes());
        hmac::verify(&key, &message, &hex::decode(header("x-feiqian-signature")).unwrap()).unwrap();
    })
    .await;
}

#[tokio::test]
async fn a_target_that_needs_escaping_is_notified() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Direct);
    let server = system.merchant_server("success").await;
    let terminal = json!({ "client_sn": "T1", "target": format!("{}/paid?at=店 1", server.url) });
    let fields = json!({ "payway": "3", "client_terminal": terminal });
    system.pay(&data(&till.call("preCreate", with(sale("A"), fields)).await)["qr_code"]).await;
    system.advance(0).await;
    let [notified] = &server.received()[..] else { panic!("{:?}", server.received()) };
    assert_eq!(notified.request.uri().query(), Some("at=%E5%BA%97%201"));
}

#[tokio::test]
async fn a_false_notification_from_shouqianba_pays_nothing() {
    let system = System::start().await;
    let till = Till::new(&system, Route::Shouqianba);
    let opened = till.precreate("A", Wallet::Wechat).await;
    for (tamper, status) in [
        (json!({ "probe": true }), 401),
        (json!({ "amount": 1 }), 200),
        (json!({ "mch_id": "9" }), 200),
    ] {
        let forged = json!({ "tamper": tamper, "charge": false });
        let trade = system.pay_with(&data(&opened)["qr_code"], forged).await;
        assert_eq!(trade["callbacks"]["statuses"], json!([status]));
        assert_eq!(summarize(&till.query("A").await), "SUCCESS IN_PROG CREATED");
    }
    let demo = system.merchants_config().default_merchant.as_ref().unwrap();
    assert_eq!(system.gateway().incidents(demo).open(9).await.unwrap().len(), 2);
}
