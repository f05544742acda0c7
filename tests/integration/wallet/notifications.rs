//! What a business system is told, and what counts as its acknowledgement.

use std::collections::BTreeSet;

use serde_json::json;

use super::client::{ACKNOWLEDGEMENT, Wallet, parameters, qr_payment, sign, with};
use crate::harness::{Answer, System};

#[tokio::test]
async fn a_notification_is_a_signed_get_that_keeps_the_urls_own_query() {
    let system = System::start().await;
    let server = system.merchant_server(ACKNOWLEDGEMENT).await;
    let wallet = Wallet::demo(&system).notifying(&format!("{}/paid?zone=一区%2B#top", server.url));
    let fields = with(wallet.order("recharge_consume", 300), qr_payment("ALIPAY", 500));
    let reply = wallet.done("create_order_and_pay", fields.clone()).await;
    system.pay_with(&reply["data"]["qr_code"], json!({ "callbacks": 0 })).await;
    system.advance(60).await;

    let [notification] = &server.received()[..] else { panic!("{:?}", server.received()) };
    let request = &notification.request;
    assert_eq!((request.method().as_str(), request.uri().path()), ("GET", "/paid"));
    let mut query = notification.query();
    assert_eq!(query.remove("zone").unwrap(), "一区+");
    assert_eq!(query.remove("sign").unwrap(), sign(&query, "987654321"));
    assert_eq!(query.remove("nonce_str").unwrap().len(), 32);
    let expected = json!({
        "v": "1.0", "client_code": "game", "return_code": "SUCCESS", "return_msg": "",
        "biz_trade_no": fields["biz_trade_no"], "gateway_code": "ALIPAY",
        "recharge_fee": 500, "payment_fee": 500, "consume_fee": 300,
    });
    assert_eq!(query, parameters(&expected));
}

#[tokio::test]
async fn a_notification_is_sent_again_with_a_new_nonce_until_the_answer_says_success() {
    let system = System::start().await;
    let server = system.merchant_server(&format!("\u{feff}{ACKNOWLEDGEMENT}\r\n")).await;
    server.answer_next(1, Answer::ok(json!({ "return_code": "FAIL", "return_msg": "SUCCESS" })));
    server.answer_next(1, Answer::ok("SUCCESS"));
    server.answer_next(1, Answer::Reply(500, ACKNOWLEDGEMENT.into()));
    Wallet::demo(&system).notifying(&server.url).recharge(100).await;
    system.advance(3600).await;

    let sends = server.received();
    let nonces: BTreeSet<_> = sends.iter().map(|send| send.query()["nonce_str"].clone()).collect();
    assert_eq!((sends.len(), nonces.len()), (4, 4));
}
