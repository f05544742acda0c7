//! Paying in API mode.

use feiqian_shared::signing::md5_hex;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::client::{DEMO, data, form_of, handle, query_of};
use super::fixture::{AppFixture, WALLETS, check_fields, check_refusal};
use crate::harness::System;

#[tokio::test]
async fn an_sdk_payment_is_signed_paid_notified_and_found() {
    for (_, pay_type) in WALLETS {
        let fixture = AppFixture::start().await;
        let launched = data(&fixture.dopay("A1", pay_type, json!({ "extraParam": "x" })).await);
        let pay_data = launched["payData"].as_object().unwrap();
        let pairs = pay_data.iter().map(|(name, it)| format!("{name}={}", it.as_str().unwrap()));
        let string = format!("{}{}", DEMO.secret, pairs.collect::<Vec<_>>().join("&"));
        assert_eq!(
            (&launched["sign"], &launched["extraParam"]),
            (&json!(md5_hex(string)), &json!("x"))
        );
        check_fields(&form_of(&fixture.query("A1").await), "status=1&payFee=0&payDate=&paymentId=");

        let trade =
            fixture.pay_with(handle(&launched), json!({ "coupon": 10, "callbacks": 3 })).await;
        let [notified] = fixture.notified("PAY").await.try_into().unwrap();
        let names = "appId appOrderNO arrFee asyncUrl doCount extraParam method orderFee payDate \
                     payFee paymentId sendType status timeStamp unionOrderID";
        assert_eq!(notified.keys().cloned().collect::<Vec<_>>().join(" "), names);
        check_fields(
            &notified,
            "appOrderNO=A1&status=0&orderFee=100&payFee=90&doCount=0&sendType=0",
        );
        check_fields(&notified, &format!("appId={}&asyncUrl={}", DEMO.id, fixture.at("/told")));
        assert_eq!(notified["paymentId"], trade["transaction_id"]);
        assert_eq!([notified["payDate"].len(), notified["timeStamp"].len()], [10, 10]);

        let mut found = DEMO.verified(form_of(&fixture.query("A1").await));
        found.insert("timeStamp".into(), notified["timeStamp"].clone());
        assert_eq!(found, notified);
    }
}

#[tokio::test]
async fn a_repeat_gets_the_same_payment_and_other_contents_are_refused() {
    let fixture = AppFixture::start().await;
    let handles = join_all((0..5).map(|_| fixture.order("A1", "WechatSDK"))).await;
    assert!(handles.iter().all(|handle| *handle == handles[0]));
    let respelt = json!({ "fee": "100", "expireOutTime": 10, "reMark": "", "backUrl": "unused" });
    assert_eq!(handle(&data(&fixture.dopay("A1", "WechatSDK", respelt).await)), handles[0]);
    for other in [
        json!({ "fee": 101 }),
        json!({ "extraParam": "x" }),
        json!({ "subject": "x" }),
        json!({ "appUserId": "x" }),
        json!({ "asyncUrl": fixture.at("/x") }),
        json!({ "reMark": "x" }),
        json!({ "expireOutTime": 9 }),
        json!({ "syncUrl": fixture.at("/x") }),
    ] {
        check_refusal(&fixture.dopay("A1", "WechatSDK", other).await, 4005, "other contents");
    }
    assert_eq!(fixture.trades().await.len(), 1);
    fixture.pay(&handles[0]).await;
    check_refusal(&fixture.dopay("A1", "WechatSDK", json!({})).await, 4021, "already paid");
}

#[tokio::test]
async fn a_bad_field_is_named_and_nothing_is_stored() {
    let fixture = AppFixture::start().await;
    let before = fixture.items().await;
    let long = |chars: usize| json!("长".repeat(chars));
    for (field, value, status) in [
        ("appId", Value::Null, 4003),
        ("payType", Value::Null, 4003),
        ("payType", json!("WechatH5"), 4000),
        ("payType", json!("Cash"), 4000),
        ("appOrderNo", json!(""), 4003),
        ("appOrderNo", long(25), 4003),
        ("fee", Value::Null, 4003),
        ("fee", json!(0), 4003),
        ("fee", json!(-1), 4003),
        ("fee", json!(1.5), 4003),
        ("fee", json!("1e2"), 4003),
        ("fee", json!(u64::MAX), 4003),
        ("appUserId", long(51), 4003),
        ("extraParam", long(501), 4003),
        ("extraParam", json!({ "a": 1 }), 4003),
        ("subject", long(51), 4003),
        ("reMark", long(201), 4003),
        ("paymentUserID", long(51), 4003),
        ("expireOutTime", json!(-1), 4003),
        ("expireOutTime", json!(10_081), 4003),
        ("asyncUrl", json!("told"), 4003),
        ("syncUrl", json!(fixture.at(&"/x".repeat(150))), 4003),
    ] {
        check_refusal(
            &fixture.dopay("A1", "WechatSDK", json!({ field: value })).await,
            status,
            field,
        );
    }
    let broken = DEMO.keyed(fixture.post("/api/v1/dopay")).body("application/json", "{\"fee\":");
    check_refusal(&broken.await, 4003, "body");
    assert_eq!(fixture.items().await, before);

    let longest = json!({ "extraParam": long(500), "subject": long(50), "reMark": long(200), "cancelUrl": "unused" });
    data(&fixture.dopay(&"长".repeat(24), "WechatSDK", longest).await);
}

#[tokio::test]
async fn an_order_expires_after_its_minutes_and_ten_by_default() {
    let fixture = AppFixture::start().await;
    for (number, minutes, more) in
        [("A1", 10, json!({})), ("A2", 300, json!({"expireOutTime": 300}))]
    {
        let handle = handle(&data(&fixture.dopay(number, "WechatSDK", more.clone()).await));
        let order = fixture.stored(number).await;
        assert_eq!(order.attempts[0].trade.expires_at, order.expires_at.unwrap());
        fixture.advance(minutes * 60 - 60).await;
        assert_eq!(fixture.query(number).await["status"], 1);
        fixture.advance(61).await;
        assert_eq!(fixture.query(number).await["status"], 2);
        assert_eq!(fixture.trade().await["state"], "closed");
        assert_eq!(fixture.control("pay", json!({ "handle": handle })).await.status, 409);
        check_refusal(&fixture.dopay(number, "AlipaySDK", more).await, 4021, "no longer");
    }
    assert!(fixture.server.received().is_empty());
}

#[tokio::test]
async fn a_channel_failure_can_be_retried_and_a_lost_callback_is_made_up_for() {
    let fixture = AppFixture::start().await;
    for fault in ["refuse", "lose_request", "lose_reply"] {
        fixture.fault("wechat", "create", fault, 1).await;
        check_refusal(&fixture.dopay(fault, "WechatSDK", json!({})).await, 5000, "channel");
        fixture.pay_with(fixture.order(fault, "WechatSDK").await, json!({ "callbacks": 0 })).await;
    }
    fixture.advance(31).await;
    assert_eq!((fixture.notified("PAY").await.len(), fixture.trades().await.len()), (3, 3));
}

#[tokio::test]
async fn an_order_paid_in_both_wallets_keeps_one_payment_and_returns_the_other() {
    for order in [[0, 1], [1, 0]] {
        let fixture = AppFixture::start().await;
        let handles =
            [fixture.order("A1", "WechatSDK").await, fixture.order("A1", "AlipaySDK").await];
        // The first callback is lost, so that nothing closes the second wallet's trade in time.
        let second = fixture.pay_with(&handles[order[0]], json!({ "callbacks": 0 })).await;
        let kept = fixture.pay(&handles[order[1]]).await;
        fixture.advance(120).await;
        for trade in fixture.trades().await {
            assert_eq!(
                trade["refunded"],
                if trade["channel"] == second["channel"] { 100 } else { 0 }
            );
        }
        let [notified] = fixture.notified("PAY").await.try_into().unwrap();
        assert_eq!(notified["paymentId"], kept["transaction_id"]);
        assert!(fixture.notified("REFUND").await.is_empty());
    }
}

#[tokio::test]
async fn the_apps_own_settings_fill_in_what_a_request_leaves_out() {
    let host = System::start().await;
    let server = host.merchant_server("SUCCESS").await;
    let url = server.url.clone();
    let setup = System::setup().merchant("demo", move |demo| {
        let app = demo.apps.get_mut(DEMO.id).unwrap();
        (app.async_url, app.sync_url) = (Some(format!("{url}/told")), Some(format!("{url}/back")));
    });
    let fixture = AppFixture { server, ..AppFixture::with(setup).await };
    let launch = DEMO.web_dopay(&fixture, &DEMO.order("A1", "WechatH5", 100, json!({}))).await;
    assert_eq!(fixture.pay(launch.header("location")).await["subject"], "演示商品");
    assert_eq!(fixture.notified("PAY").await[0]["asyncUrl"], fixture.at("/told"));
    let back = fixture.get(&query_of(launch.header("location"))["redirect_url"]).await;
    assert!(back.header("location").starts_with(&fixture.at("/back?param=")));
    assert_eq!(
        fixture.stored("A1").await.details.decode::<Value>().unwrap()["remark"],
        "演示应用的订单"
    );
}

#[tokio::test]
async fn a_wallet_without_an_account_is_not_offered() {
    let fixture =
        AppFixture::with(System::setup().merchant("demo", |demo| demo.alipay = None)).await;
    check_refusal(&fixture.dopay("A1", "AlipaySDK", json!({})).await, 4000, "alipay");
}

#[tokio::test]
async fn a_warm_order_takes_two_round_trips_and_a_query_one() {
    let fixture = AppFixture::start().await;
    fixture.order("warm", "WechatSDK").await;
    fixture.tap.take();
    fixture.order("A1", "WechatSDK").await;
    fixture.query("A1").await;
    let traffic = fixture.tap.take().to("dynamodb");
    // The merchant's settings may be read again, should their cache have run out meanwhile.
    let about_the_order = |function| {
        traffic
            .by(function)
            .iter()
            .filter(|call| call.request.to_string().contains("ORDER"))
            .count()
    };
    assert_eq!(["app.pay", "app.query"].map(about_the_order), [2, 1]);
}
