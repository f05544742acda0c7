//! Alipay's oddities, through the app API.

use feiqian_shared::model::Incident;
use serde_json::json;

use crate::app::client::{DEMO, OTHER, data, handle};
use crate::app::rig::Rig;

async fn incidents(rig: &Rig) -> Vec<Incident> {
    rig.gateway().incidents(&rig.merchant_id().await).open(10).await.unwrap()
}

#[tokio::test]
async fn both_key_modes_pay_query_close_and_refund() {
    for (app, by_certificate) in [(DEMO, false), (OTHER, true)] {
        let rig = Rig { app, ..Rig::start().await };
        let called_back = rig.order("A1", "AlipaySDK").await;
        assert_eq!(called_back.contains("app_cert_sn="), by_certificate);
        rig.pay(called_back).await;
        assert_eq!(rig.query("A1").await["status"], 0);
        assert_eq!(data(&rig.refund("A1", "R1", 100).await)["refundStatus"], 0);

        rig.pay_with(rig.order("A2", "AlipaySDK").await, json!({ "callbacks": 0 })).await;
        rig.control("scan", json!({ "handle": rig.order("A3", "AlipaySDK").await })).await.ok();
        rig.advance(601).await;
        assert_eq!([&rig.query("A2").await["status"], &rig.query("A3").await["status"]], [0, 2]);
        assert_eq!(rig.trade().await["state"], "closed");
    }
}

#[tokio::test]
async fn a_new_alipay_certificate_is_picked_up() {
    let rig = Rig { app: OTHER, ..Rig::start().await };
    rig.paid_order("A1", "AlipaySDK").await;
    rig.control("rotate", json!({ "channel": "alipay" })).await.ok();
    rig.paid_order("A2", "AlipaySDK").await;
    let id = rig.refunding("A1", "R1", 30).await;
    rig.advance(60).await;
    assert_eq!(rig.refund_query(&id).await["refundStatus"], 0);
    assert_eq!(rig.query("A2").await["status"], 0);
}

#[tokio::test]
async fn a_trade_that_was_never_opened_can_be_paid_after_its_close_and_goes_back() {
    let rig = Rig::start().await;
    for (number, callbacks) in [("A1", 1), ("A2", 0)] {
        let alipay = rig.order(number, "AlipaySDK").await;
        rig.paid_order(number, "WechatSDK").await;
        rig.advance(60).await;
        assert!(!rig.stored(number).await.attempts[0].is_live());
        rig.pay_with(alipay, json!({ "callbacks": callbacks })).await;
        rig.advance(900).await;
        let trade = rig.trade().await;
        assert_eq!((&trade["channel"], &trade["refunded"]), (&json!("alipay"), &json!(100)));
    }
    assert_eq!(rig.server.received().len(), 2);
    rig.check_books().await;
    assert!(incidents(&rig).await.is_empty());
}

#[tokio::test]
async fn a_payment_of_an_expired_order_goes_back_and_the_app_is_not_told() {
    let rig = Rig::start().await;
    // Alipay's own deadline is at least 90 s away, so it outlasts this order.
    let launched = data(&rig.dopay("A1", "AlipaySDK", json!({ "expireOutTime": 1 })).await);
    rig.advance(60).await;
    rig.pay(handle(&launched)).await;
    rig.advance(60).await;
    assert_eq!([&rig.query("A1").await["status"], &rig.trade().await["refunded"]], [2, 100]);
    assert!(rig.server.received().is_empty());
}

#[tokio::test]
async fn the_notifications_that_follow_refunds_are_no_new_payments() {
    let rig = Rig::start().await;
    rig.paid_order("A1", "AlipaySDK").await;
    for (refund, fee) in [("R1", 30), ("R2", 70)] {
        rig.tap.take();
        rig.refunding("A1", refund, fee).await;
        rig.advance(3600).await;
        assert!(!rig.tap.take().by("webhooks.alipay").is_empty(), "Alipay did not notify");
    }
    let order = rig.stored("A1").await;
    assert_eq!((order.is_paid(), order.refunds.len(), order.refunded().get()), (true, 2, 100));
    assert_eq!((rig.told("PAY").await.len(), rig.told("REFUND").await.len()), (1, 2));
    assert!(incidents(&rig).await.is_empty());
}

#[tokio::test]
async fn a_callback_in_gbk_or_with_escapes_in_its_subject_is_verified_as_sent() {
    let rig = Rig::start().await;
    for (subject, tamper) in [("测试", json!({ "charset": "GBK" })), ("VIP+ a%25b", json!({}))] {
        let launched = data(&rig.dopay(subject, "AlipaySDK", json!({ "subject": subject })).await);
        let trade = rig.pay_with(handle(&launched), json!({ "tamper": tamper })).await;
        assert_eq!(trade["subject"], subject);
        assert_eq!(trade["callbacks"]["acknowledged"], 1);
        assert_eq!(rig.query(subject).await["status"], 0);
    }
}

#[tokio::test]
async fn a_callback_that_does_not_fit_pays_nothing_and_is_kept_if_well_signed() {
    let rig = Rig::start().await;
    for (number, tamper, kept) in [
        ("A1", json!({ "probe": true }), 0),
        ("A2", json!({ "amount": 1 }), 1),
        ("A3", json!({ "app_id": "2021000000000009" }), 2),
        ("A4", json!({ "mch_id": "2088000000000009" }), 3),
    ] {
        let handle = rig.order(number, "AlipaySDK").await;
        rig.pay_with(handle, json!({ "tamper": tamper, "charge": false })).await;
        rig.advance(60).await;
        assert_eq!(rig.query(number).await["status"], 1, "{tamper}");
        assert_eq!(incidents(&rig).await.len(), kept, "{tamper}");
    }
    assert!(rig.server.received().is_empty());
}
