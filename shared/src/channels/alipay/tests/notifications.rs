//! Asynchronous notifications.

use super::*;

#[test]
fn the_published_notification_and_return_verify() {
    for name in ["alipay notification", "alipay return"] {
        let vector = Vector::named(name);
        let fields = vector.message.split('&').rev().map(|pair| pair.split_once('=').unwrap());
        let body =
            form::encode(fields.chain([("sign", &*vector.signature), ("sign_type", "RSA2")]));
        assert!(Notification::parse(body.as_bytes()).unwrap().is_signed_by(&[vector.key()]));
    }
}

#[tokio::test]
async fn a_signed_notification_is_read_for_what_it_says() {
    let fixture = Fixture::new();
    let refund = json!({
        "out_biz_no": REFUND_NUMBER, "refund_fee": "0.60", "gmt_refund": "2026-02-01 00:30:00.000",
    });
    let refunded = |number: &str| {
        Some(Callback::Refund {
            trade_number: Some(NUMBER.into()),
            refund_number: number.into(),
            amount: None,
            running_total: Some(Fen::new(60)),
            progress: refunded(),
        })
    };
    let mismatch = |seller_id: &str, app_id: &str| {
        let detail = format!("a trade of seller_id {seller_id:?} through app_id {app_id:?}");
        Some(Callback::Mismatch { number: NUMBER.into(), detail })
    };
    for (changes, expected) in [
        (json!({}), paid()),
        (json!({ "trade_status": "TRADE_FINISHED" }), paid()),
        (json!({ "refund_fee": "0.00" }), paid()),
        (json!({ "subject": "VIP+", "body": "a%25b", "passback_params": "a%3D1" }), paid()),
        (json!({ "subject": "茶 &=😀", "empty": "", "novelty": "1" }), paid()),
        (json!({ "trade_status": "TRADE_CLOSED" }), Some(Callback::Nothing)),
        (json!({ "trade_status": "WAIT_BUYER_PAY" }), Some(Callback::Nothing)),
        (with(refund.clone(), json!({ "trade_status": "TRADE_CLOSED" })), refunded(REFUND_NUMBER)),
        (with(refund.clone(), json!({ "out_biz_no": null })), refunded("")),
        (refund, refunded(REFUND_NUMBER)),
        (json!({ "app_id": "2" }), mismatch(SELLER_ID, "2")),
        (json!({ "seller_id": "2" }), mismatch("2", APP_ID)),
        (json!({ "total_amount": "1.005" }), None),
    ] {
        let callback = fixture.receive(notification(&CHANNEL, changes.clone())).await;
        assert_eq!(callback, expected, "{changes}");
    }
}

#[tokio::test]
async fn a_gbk_notification_is_verified_before_it_is_converted() {
    let form = format!(
        "app_id={APP_ID}&buyer_logon_id=%B2%E2%CA%D4&charset=GBK&out_trade_no={NUMBER}\
         &subject=%B2%E2%CA%D4&total_amount=1.00&trade_no=1&trade_status=TRADE_SUCCESS"
    );
    let sign = CHANNEL.private.sign(Vec::from_iter(percent_encoding::percent_decode_str(&form)));
    let callback = Fixture::new().receive(format!("{form}&sign={}", form::escape(&sign))).await;
    let Some(Callback::Paid { receipt, .. }) = callback else { panic!("{callback:?}") };
    assert_eq!(receipt.payer_login.as_deref(), Some("测试"));
}

#[tokio::test]
async fn a_forged_notification_is_refused() {
    let (fixture, good) = (Fixture::new(), notification(&CHANNEL, json!({})));
    for body in [
        notification(&NEXT, json!({})),
        good.replace("total_amount=1.00", "total_amount=100.00"),
        format!("total_amount=100.00&{good}"),
        format!("{good}&refund_fee=1.00"),
        good.split_once('&').unwrap().1.to_owned(),
        "%ff=%&&=".into(),
        String::new(),
    ] {
        assert_eq!(fixture.receive(&body).await, None, "{body}");
    }
    assert_eq!(fixture.script.sent().len(), 0);
}

#[tokio::test]
async fn a_refunds_notification_cannot_be_folded_into_a_payments() {
    let good = notification(&CHANNEL, json!({ "refund_fee": "1.00", "refund": "x" }));
    for folded in [
        good.replace("&refund_fee=", "%26refund_fee%3D"),
        good.replace("refund=x&refund_fee", "refund%3Dx%26refund_fee"),
    ] {
        assert_ne!(folded, good);
        assert_eq!(Fixture::new().receive(&folded).await, None, "{folded}");
    }
}
