//! Behaviour that is particular to Alipay, through the app API.

use feiqian_shared::model::Incident;
use serde_json::json;

use crate::app::client::{DEMO, OTHER, data, handle};
use crate::app::fixture::AppFixture;

async fn incidents(fixture: &AppFixture) -> Vec<Incident> {
    fixture.gateway().incidents(&fixture.merchant_id().await).open(10).await.unwrap()
}

#[tokio::test]
async fn both_key_modes_pay_query_close_and_refund() {
    for (app, by_certificate) in [(DEMO, false), (OTHER, true)] {
        let fixture = AppFixture { app, ..AppFixture::start().await };
        let called_back = fixture.order("A1", "AlipaySDK").await;
        assert_eq!(called_back.contains("app_cert_sn="), by_certificate);
        fixture.pay(called_back).await;
        assert_eq!(fixture.query("A1").await["status"], 0);
        assert_eq!(data(&fixture.refund("A1", "R1", 100).await)["refundStatus"], 0);

        fixture.pay_with(fixture.order("A2", "AlipaySDK").await, json!({ "callbacks": 0 })).await;
        fixture
            .control("scan", json!({ "handle": fixture.order("A3", "AlipaySDK").await }))
            .await
            .ok();
        fixture.advance(601).await;
        assert_eq!(
            [&fixture.query("A2").await["status"], &fixture.query("A3").await["status"]],
            [0, 2]
        );
        assert_eq!(fixture.trade().await["state"], "closed");
    }
}

#[tokio::test]
async fn a_new_alipay_certificate_is_picked_up() {
    let fixture = AppFixture { app: OTHER, ..AppFixture::start().await };
    fixture.paid_order("A1", "AlipaySDK").await;
    fixture.control("rotate", json!({ "channel": "alipay" })).await.ok();
    fixture.paid_order("A2", "AlipaySDK").await;
    let id = fixture.refunding("A1", "R1", 30).await;
    fixture.advance(60).await;
    assert_eq!(fixture.refund_query(&id).await["refundStatus"], 0);
    assert_eq!(fixture.query("A2").await["status"], 0);
}

#[tokio::test]
async fn a_trade_that_was_never_opened_can_be_paid_after_its_close_and_goes_back() {
    let fixture = AppFixture::start().await;
    for (number, callbacks) in [("A1", 1), ("A2", 0)] {
        let alipay = fixture.order(number, "AlipaySDK").await;
        fixture.paid_order(number, "WechatSDK").await;
        fixture.advance(60).await;
        assert!(!fixture.stored(number).await.attempts[0].is_live());
        fixture.pay_with(alipay, json!({ "callbacks": callbacks })).await;
        fixture.advance(900).await;
        let trade = fixture.trade().await;
        assert_eq!((&trade["channel"], &trade["refunded"]), (&json!("alipay"), &json!(100)));
    }
    assert_eq!(fixture.server.received().len(), 2);
    fixture.check_books().await;
    assert!(incidents(&fixture).await.is_empty());
}

#[tokio::test]
async fn a_payment_of_an_expired_order_goes_back_and_the_app_is_not_told() {
    let fixture = AppFixture::start().await;
    // Alipay's own deadline is at least 90 s away, so the trade stays payable after the order
    // expires.
    let launched = data(&fixture.dopay("A1", "AlipaySDK", json!({ "expireOutTime": 1 })).await);
    fixture.advance(60).await;
    fixture.pay(handle(&launched)).await;
    fixture.advance(60).await;
    assert_eq!(
        [&fixture.query("A1").await["status"], &fixture.trade().await["refunded"]],
        [2, 100]
    );
    assert!(fixture.server.received().is_empty());
}

#[tokio::test]
async fn the_notifications_that_follow_refunds_are_no_new_payments() {
    let fixture = AppFixture::start().await;
    fixture.paid_order("A1", "AlipaySDK").await;
    for (refund, fee) in [("R1", 30), ("R2", 70)] {
        fixture.tap.take();
        fixture.refunding("A1", refund, fee).await;
        fixture.advance(3600).await;
        assert!(!fixture.tap.take().by("webhooks.alipay").is_empty(), "Alipay did not notify");
    }
    let order = fixture.stored("A1").await;
    assert_eq!((order.is_paid(), order.refunds.len(), order.refunded().get()), (true, 2, 100));
    assert_eq!(
        (fixture.notified("PAY").await.len(), fixture.notified("REFUND").await.len()),
        (1, 2)
    );
    assert!(incidents(&fixture).await.is_empty());
}

#[tokio::test]
async fn a_callback_in_gbk_or_with_escapes_in_its_subject_is_verified_as_sent() {
    let fixture = AppFixture::start().await;
    for (subject, tamper) in [("测试", json!({ "charset": "GBK" })), ("VIP+ a%25b", json!({}))] {
        let launched =
            data(&fixture.dopay(subject, "AlipaySDK", json!({ "subject": subject })).await);
        let trade = fixture.pay_with(handle(&launched), json!({ "tamper": tamper })).await;
        assert_eq!(trade["subject"], subject);
        assert_eq!(trade["callbacks"]["acknowledged"], 1);
        assert_eq!(fixture.query(subject).await["status"], 0);
    }
}

#[tokio::test]
async fn a_callback_that_does_not_fit_pays_nothing_and_is_kept_if_well_signed() {
    let fixture = AppFixture::start().await;
    for (number, tamper, kept) in [
        ("A1", json!({ "probe": true }), 0),
        ("A2", json!({ "amount": 1 }), 1),
        ("A3", json!({ "app_id": "2021000000000009" }), 2),
        ("A4", json!({ "mch_id": "2088000000000009" }), 3),
    ] {
        let handle = fixture.order(number, "AlipaySDK").await;
        fixture.pay_with(handle, json!({ "tamper": tamper, "charge": false })).await;
        fixture.advance(60).await;
        assert_eq!(fixture.query(number).await["status"], 1, "{tamper}");
        assert_eq!(incidents(&fixture).await.len(), kept, "{tamper}");
    }
    assert!(fixture.server.received().is_empty());
}
