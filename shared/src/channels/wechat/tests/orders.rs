//! Version 3's calls: ordering, querying, closing and refunding.

use super::*;
use crate::channels::wire::CALL_TIMEOUT;
use crate::model::Refusal;

fn created() -> Value {
    json!({ "code_url": "weixin://q", "prepay_id": "wx42", "h5_url": "https://h5.example/?p=1" })
}

#[tokio::test]
async fn a_request_is_signed_as_it_is_sent() {
    let fixture = Fixture::new();
    fixture.answering(200, &transaction(json!({}))).query(&wechat_trade(Scene::Qr)).await.unwrap();
    let sent = fixture.script.last_sent();
    let target = format!("/v3/pay/transactions/out-trade-no/{NUMBER}?mchid={MCH_ID}");
    let (secs, nonce) = (start().secs(), "0".repeat(32));
    let signature = MERCHANT.private.sign(format!("GET\n{target}\n{secs}\n{nonce}\n\n"));
    assert_eq!(sent.request.uri().to_string(), format!("http://127.0.0.1:1{target}"));
    assert_eq!(
        sent.request.headers()["authorization"],
        format!(
            "WECHATPAY2-SHA256-RSA2048 mchid=\"{MCH_ID}\",nonce_str=\"{nonce}\",\
             timestamp=\"{secs}\",serial_no=\"0ABC\",signature=\"{signature}\""
        )
    );
    assert_eq!(sent.request.headers()["wechatpay-serial"], KEY_ID);
    assert_eq!(sent.timeout, CALL_TIMEOUT);
}

#[tokio::test]
async fn each_scene_sends_its_order_and_repeats_it_to_the_letter() {
    let order = json!({
        "appid": "wxservice", "mchid": MCH_ID, "description": "绿茶", "out_trade_no": NUMBER,
        "time_expire": "2026-02-01T00:45:00+08:00", "notify_url": "https://pay.example/paid",
        "amount": { "total": 100, "currency": "CNY" },
    });
    let h5 = json!({ "payer_client_ip": "203.0.113.7", "h5_info": { "type": "Wap" } });
    let fixture = Fixture::new();
    for (scene, kind, changes) in [
        (Scene::Qr, "native", json!({})),
        (Scene::App, "app", json!({ "appid": "wxmobile" })),
        (
            Scene::InWallet { payer_id: "o1".into() },
            "jsapi",
            json!({ "payer": { "openid": "o1" } }),
        ),
        (Scene::MobileWeb, "h5", json!({ "scene_info": h5 })),
    ] {
        let expected = (format!("/v3/pay/transactions/{kind}"), with(order.clone(), changes));
        for _ in 0..2 {
            fixture.answering(200, &created()).create(&wechat_trade(scene.clone())).await.unwrap();
            assert_eq!(fixture.sent_json(), expected);
            fixture.script.advance(Duration::from_mins(1));
        }
    }
}

#[tokio::test]
async fn each_scene_gets_its_launch() {
    let (secs, nonce) = (start().secs().to_string(), "01".repeat(16));
    let sign = |app, prepay| MERCHANT.private.sign(format!("{app}\n{secs}\n{nonce}\n{prepay}\n"));
    let parameters = |all| Launch::Parameters(serde_json::from_value(all).unwrap());
    let app = parameters(json!({
        "appId": "wxmobile", "partnerId": MCH_ID, "prepayId": "wx42", "timeStamp": secs,
        "nonceStr": nonce, "package": "Sign=WXPay", "packageValue": "Sign=WXPay",
        "sign": sign("wxmobile", "wx42"),
    }));
    let jsapi = parameters(json!({
        "appId": "wxservice", "timeStamp": secs, "nonceStr": nonce, "package": "prepay_id=wx42",
        "signType": "RSA", "paySign": sign("wxservice", "prepay_id=wx42"),
    }));
    let h5 =
        "https://h5.example/?p=1&redirect_url=https%3A%2F%2Fshop.example%2Fdone%3Fa%3D1%26b%3D2";
    for (scene, expected) in [
        (Scene::Qr, Done(Launch::QrCode("weixin://q".into()))),
        (Scene::App, Done(app)),
        (Scene::InWallet { payer_id: "o1".into() }, Done(jsapi)),
        (Scene::MobileWeb, Done(Launch::Redirect(h5.into()))),
        (Scene::DesktopWeb, Refused(RefusalKind::Other)),
        (Scene::Barcode, Refused(RefusalKind::Other)),
    ] {
        let launch = Fixture::new().answering(200, &created()).create(&wechat_trade(scene)).await;
        assert_eq!(class(launch), expected);
    }
}

#[tokio::test]
async fn only_a_listed_code_under_a_4xx_is_a_refusal() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Qr));
    for (status, code, expected) in [
        (400, "PARAM_ERROR", Refused(RefusalKind::Other)),
        (401, "SIGN_ERROR", Refused(RefusalKind::Credentials)),
        (403, "NO_AUTH", Refused(RefusalKind::Credentials)),
        (403, "NOAUTH", Refused(RefusalKind::Credentials)),
        (403, "OUT_TRADE_NO_USED", Unknown),
        (400, "ORDERPAID", Unknown),
        (400, "ORDER_CLOSED", Unknown),
        (400, "NEVER_HEARD_OF", Unknown),
        (429, "RULE_LIMIT", Unknown),
        (500, "PARAM_ERROR", Unknown),
        (500, "OPENID_MISMATCH", Refused(RefusalKind::Other)),
        (302, "PARAM_ERROR", Unknown),
        (200, "PARAM_ERROR", Unknown),
    ] {
        let signed = fixture.answering(status, &error(code)).create(&trade).await;
        assert_eq!(class(signed), expected, "{status} {code}");
        fixture.script.answer(response(status, error(code).to_string()));
        assert_eq!(
            class(fixture.wechat.create(&trade).await),
            expected,
            "unsigned {status} {code}"
        );
    }
}

#[tokio::test]
async fn a_reply_that_cannot_be_believed_is_unknown() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Qr));
    let stale = fixture.signed(&CHANNEL, KEY_ID, 200, &created());
    fixture.script.advance(Duration::from_secs(301));
    let good = || fixture.signed(&CHANNEL, KEY_ID, 200, &created());
    for reply in [
        stale,
        as_probe(good()),
        as_probe(fixture.signed(&CHANNEL, KEY_ID, 400, &error("PARAM_ERROR"))),
        good().map(|body| [body, b" ".to_vec()].concat()),
        fixture.signed(&NEXT, KEY_ID, 200, &created()),
        fixture.signed(&CHANNEL, "PUB_KEY_ID_0002", 200, &created()),
        fixture.signed(&CHANNEL, KEY_ID, 202, &created()),
        response(200, created().to_string()),
        response(404, "<html>"),
    ] {
        fixture.script.answer(reply);
        assert_eq!(class(fixture.wechat.create(&trade).await), Unknown);
    }
    assert_eq!(class(fixture.wechat.create(&trade).await), Unknown, "no reply");
    assert!(fixture.answering(200, &created()).create(&trade).await.is_ok());
}

#[tokio::test]
async fn a_query_gives_the_state_of_the_trade_asked_about() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Qr));
    let state = |state| transaction(json!({ "trade_state": state }));
    let unpaid = json!({
        "appid": "wxservice", "mchid": MCH_ID, "out_trade_no": NUMBER, "trade_state": "NOTPAY",
        "amount": { "payer_currency": "CNY" }, "promotion_detail": [], "payer": null,
    });
    let declined = Refusal::new(RefusalKind::Other, "PAYERROR", "");
    for (status, body, expected) in [
        (200, state("SUCCESS"), Done(TradeState::Paid(receipt()))),
        (200, state("REFUND"), Done(TradeState::Paid(receipt()))),
        (200, unpaid, Done(TradeState::Waiting)),
        (200, state("USERPAYING"), Done(TradeState::Waiting)),
        (200, state("CLOSED"), Done(TradeState::Closed(None))),
        (200, state("REVOKED"), Done(TradeState::Closed(None))),
        (200, state("PAYERROR"), Done(TradeState::Failing(declined))),
        (200, state("ACCEPT"), Unknown),
        (200, transaction(json!({ "out_trade_no": OTHER_NUMBER })), Unknown),
        (200, transaction(json!({ "mchid": "1900000002" })), Unknown),
        (200, transaction(json!({ "amount": { "total": -100 } })), Unknown),
        (200, transaction(json!({ "amount": null })), Unknown),
        (200, transaction(json!({ "transaction_id": "" })), Unknown),
        (404, error("ORDER_NOT_EXIST"), Done(TradeState::Absent)),
        (500, error("ORDER_NOT_EXIST"), Unknown),
        (404, Value::Null, Unknown),
    ] {
        assert_eq!(class(fixture.answering(status, &body).query(&trade).await), expected, "{body}");
    }
    assert_eq!(receipt().coupon(), Fen::new(10));
}

#[tokio::test]
async fn closing_succeeds_unless_the_trade_may_be_paid() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Qr));
    for (status, body, expected) in [
        (204, Value::Null, Done(TradeState::Closed(None))),
        (400, error("ORDER_CLOSED"), Done(TradeState::Closed(None))),
        (404, error("ORDER_NOT_EXIST"), Done(TradeState::Absent)),
        (400, error("ORDERPAID"), Unknown),
        (400, error("ORDER_PAID"), Unknown),
        (202, Value::Null, Unknown),
    ] {
        assert_eq!(class(fixture.answering(status, &body).stop(&trade).await), expected, "{body}");
    }
    let path = format!("/v3/pay/transactions/out-trade-no/{NUMBER}/close");
    assert_eq!(fixture.sent_json(), (path, json!({ "mchid": MCH_ID })));
    fixture.script.answer(response(204, ""));
    assert_eq!(class(fixture.wechat.stop(&trade).await), Unknown, "unsigned");
}

#[tokio::test]
async fn a_refund_and_its_query_give_the_progress_of_the_refund_asked_about() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Barcode));
    let status = |status| refund_record(json!({ "status": status }));
    for (http_status, body, expected) in [
        (200, status("SUCCESS"), Done(refunded())),
        (200, status("PROCESSING"), Done(RefundProgress::Processing)),
        (200, status("ABNORMAL"), Done(RefundProgress::Abnormal)),
        (200, status("CLOSED"), Done(RefundProgress::Closed)),
        (200, status("CHANGE"), Unknown),
        (200, with(status("SUCCESS"), json!({ "out_refund_no": "1" })), Unknown),
        (200, with(status("SUCCESS"), json!({ "out_trade_no": OTHER_NUMBER })), Unknown),
        (
            200,
            with(status("SUCCESS"), json!({ "amount": { "refund": 31 } })),
            Done(RefundProgress::OtherAmount(Fen::new(31))),
        ),
        (403, error("NO_AUTH"), Refused(RefusalKind::Credentials)),
        (429, error("FREQUENCY_LIMITED"), Unknown),
    ] {
        let queried = fixture.answering(http_status, &body).query_refund(&refund(&trade)).await;
        let sent = fixture.answering(http_status, &body).refund(&refund(&trade)).await;
        assert_eq!([class(sent), class(queried)], [expected.clone(), expected], "{body}");
    }
    let request = json!({
        "out_trade_no": NUMBER, "out_refund_no": REFUND_NUMBER, "reason": "缺货",
        "notify_url": "https://pay.example/refunded",
        "amount": { "refund": 30, "total": 100, "currency": "CNY" },
    });
    assert_eq!(fixture.sent_json(), ("/v3/refund/domestic/refunds".into(), request));

    let absent = error("RESOURCE_NOT_EXISTS");
    let sent = fixture.answering(404, &absent).refund(&refund(&trade)).await;
    let queried = fixture.answering(404, &absent).query_refund(&refund(&trade)).await;
    assert_eq!(class(sent), Refused(RefusalKind::Other));
    assert_eq!(queried, Ok(RefundProgress::Absent));
}

#[tokio::test]
async fn an_unsigned_error_ends_no_trade_and_no_refund() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Qr));
    let unsigned = |status, code| {
        fixture.script.answer(response(status, error(code).to_string()));
        &fixture.wechat
    };
    let call = refund(&trade);
    assert_eq!(class(unsigned(404, "ORDER_NOT_EXIST").query(&trade).await), Unknown);
    assert_eq!(class(unsigned(400, "ORDER_CLOSED").stop(&trade).await), Unknown);
    assert_eq!(class(unsigned(403, "USER_ACCOUNT_ABNORMAL").refund(&call).await), Unknown);
    assert_eq!(class(unsigned(404, "RESOURCE_NOT_EXISTS").query_refund(&call).await), Unknown);
    assert!(unsigned(400, "NO_STATEMENT_EXIST").bill(start().day(), start()).await.is_err());
    let rejected = unsigned(401, "SIGN_ERROR").refund(&call).await;
    assert_eq!(class(rejected), Refused(RefusalKind::Credentials));
}

#[tokio::test]
async fn a_code_from_the_authorize_page_buys_an_open_id() {
    let fixture = Fixture::new();
    assert_eq!(
        fixture.wechat.authorize_url("https://pay.example/back?a=1", "s1"),
        "http://127.0.0.1:1/connect/oauth2/authorize?appid=wxservice\
         &redirect_uri=https%3A%2F%2Fpay.example%2Fback%3Fa%3D1\
         &response_type=code&scope=snsapi_base&state=s1#wechat_redirect"
    );
    for (body, expected) in [
        (json!({ "openid": "oPayer" }), Done("oPayer".to_owned())),
        (json!({ "openid": "oPayer", "is_snapshotuser": 1 }), Refused(RefusalKind::Other)),
        (json!({ "errcode": 40163, "errmsg": "code been used" }), Refused(RefusalKind::Other)),
        (json!({ "errcode": -1, "errmsg": "system error" }), Unknown),
        (json!({}), Unknown),
    ] {
        fixture.script.answer(response(200, body.to_string()));
        assert_eq!(class(fixture.wechat.open_id("c&d").await), expected, "{body}");
    }
    assert_eq!(
        fixture.script.last_sent().request.uri().query(),
        Some("appid=wxservice&secret=app%20secret&code=c%26d&grant_type=authorization_code")
    );
}
