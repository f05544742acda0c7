//! The rules of WeChat Pay v3.

use super::wechat_client::is_signed;
use super::*;

#[test]
fn an_order_is_paid_and_reported_with_its_coupon() {
    let fixture = Fixture::new();
    let order = fixture.native(json!({ "attach": "a&b" }));
    assert_has(&fixture.wechat_query(), json!({ "trade_state": "NOTPAY", "transaction_id": null }));
    fixture.control("pay", json!({ "handle": order["code_url"], "coupon": 10 }));
    let reported = fixture.wechat_callback();
    assert_has(&reported, json!({ "success_time": "2026-03-01T09:00:00+08:00", "attach": "a&b" }));
    assert_has(&reported["amount"], json!({ "total": 5000, "payer_total": 4990 }));
    assert_eq!(fixture.wechat_query(), reported);
    assert_eq!(fixture.pay(&order["code_url"]), 409);
    assert_eq!(fixture.wechat_close()["code"], "ORDERPAID");
    assert_eq!(fixture.native(json!({}))["code"], "ORDERPAID");
}

#[test]
fn a_field_past_its_limit_is_named_and_nothing_is_stored() {
    let fixture = Fixture::new();
    for (changes, field) in [
        (json!({ "description": "茶".repeat(43) }), "/description"),
        (json!({ "description": "Tea 🍵" }), "/description"),
        (json!({ "out_trade_no": "P0001" }), "/out_trade_no"),
        (json!({ "out_trade_no": "P0000.1" }), "/out_trade_no"),
        (json!({ "amount": { "total": 0 } }), "/amount/total"),
        (json!({ "amount": { "total": "1" } }), "/amount/total"),
        (json!({ "amount": { "total": 1, "currency": null } }), "/amount/currency"),
        (json!({ "notify_url": "http://127.0.0.1/notify?a=1" }), "/notify_url"),
        (json!({ "notify_url": null }), "/notify_url"),
        (json!({ "time_expire": "2026-03-01 09:15:00" }), "/time_expire"),
        (json!({ "mchid": "1900000001" }), "/mchid"),
        (json!({ "colour": "red" }), "/colour"),
    ] {
        assert_eq!(fixture.native(changes)["detail"]["field"], field);
    }
    assert_eq!(fixture.trades(), json!([]));
    assert!(
        fixture.native(json!({ "description": "茶".repeat(42) + "a" }))["code_url"].is_string()
    );
}

#[test]
fn an_altered_or_stale_request_is_refused() {
    let fixture = Fixture::new();
    let request =
        fixture.wechat_request("/v3/pay/transactions/native", &fixture.wechat_order(json!({})));
    let altered = request.clone().map(|body| [&body[..], b" "].concat().into());
    assert_eq!(fixture.send(altered).unwrap().status(), 401);
    fixture.advance(300);
    assert_eq!(fixture.send(request.clone()).unwrap().status(), 200);
    fixture.advance(1);
    assert_eq!(fixture.send(request).unwrap().status(), 401);
}

#[test]
fn a_number_is_reused_only_for_the_same_order_which_voids_its_earlier_code() {
    let fixture = Fixture::new();
    let (first, second) = (fixture.native(json!({})), fixture.native(json!({})));
    assert_eq!(fixture.native(json!({ "description": "Coffee" }))["code"], "INVALID_REQUEST");
    let as_app = fixture.wechat("/v3/pay/transactions/app", &fixture.wechat_order(json!({})));
    assert_eq!(as_app["code"], "OUT_TRADE_NO_USED");
    assert_eq!(fixture.pay(&first["code_url"]), 409);
    assert_eq!(fixture.pay(&second["code_url"]), 200);
}

#[test]
fn an_expired_order_cannot_be_paid_but_stays_open_until_it_is_closed() {
    let fixture = Fixture::new();
    let order = fixture.native(json!({ "time_expire": "2026-03-01T09:15:00+08:00" }));
    assert_eq!(fixture.sandbox.next_due_ms(), None);
    fixture.advance(900);
    assert_eq!(fixture.pay(&order["code_url"]), 409);
    assert_eq!(fixture.wechat_query()["trade_state"], "NOTPAY");
    assert_eq!([fixture.wechat_close(), fixture.wechat_close()], [Value::Null, Value::Null]);
    assert_eq!(fixture.wechat_query()["trade_state"], "CLOSED");
    assert_eq!(fixture.native(json!({}))["code"], "ORDER_CLOSED");
}

#[test]
fn one_merchant_cannot_see_anothers_order() {
    let mut fixture = Fixture::new();
    fixture.native(json!({}));
    fixture.credentials = fixture.sandbox.enroll("other");
    assert_eq!(fixture.wechat_query()["code"], "ORDER_NOT_EXIST");
}

#[test]
fn the_h5_page_escapes_the_subject_and_leads_back_to_the_merchant() {
    let fixture = Fixture::new();
    let scene = json!({ "payer_client_ip": "127.0.0.1", "h5_info": { "type": "Wap" } });
    let order = fixture.wechat_order(json!({ "scene_info": scene, "description": "<script>" }));
    let link = || {
        let reply = fixture.wechat("/v3/pay/transactions/h5", &order);
        format!("{}&redirect_url=http%3A%2F%2Flocalhost%2Fback", wire::text(&reply, "h5_url"))
    };
    let stale = link();
    fixture.advance(300);
    assert_eq!(fixture.get(&stale).status(), 409);
    let url = link();
    let page = fixture.get(&url);
    for part in ["&lt;script&gt;", r#"id="pay""#, r#"href="http://localhost/back""#] {
        assert!(text_of(&page).contains(part), "{part}");
    }
    assert_eq!(fixture.press_pay(&url), "http://localhost/back");
    assert_eq!(fixture.wechat_callback()["trade_type"], "MWEB");
}

#[test]
fn an_app_launch_must_be_signed_without_the_prefix_of_jsapi() {
    let fixture = Fixture::new();
    let order = fixture.wechat("/v3/pay/transactions/app", &fixture.wechat_order(json!({})));
    let (app_id, id) = (&fixture.credentials.wechat.app_id, wire::text(&order, "prepay_id"));
    for (prefix, status) in [("prepay_id=", 409), ("", 200)] {
        let sign = MERCHANT_KEY.sign(format!("{app_id}\n1\nN\n{prefix}{id}\n").as_bytes());
        let launch = json!({ "prepayid": id, "timestamp": 1, "noncestr": "N", "sign": sign });
        assert_eq!(fixture.pay(&launch.to_string().into()), status);
    }
}

#[test]
fn refunds_are_capped_spaced_and_made_once() {
    let fixture = Fixture::new();
    let order = fixture.native(json!({}));
    assert_eq!(fixture.wechat_refund("R1", 3000)["code"], "RESOURCE_NOT_EXISTS");
    fixture.control("pay", json!({ "handle": order["code_url"], "callbacks": 0 }));
    assert_eq!(fixture.wechat_refund("R1", 3000)["status"], "PROCESSING");
    assert_eq!(fixture.wechat_refund("R1", 2000)["code"], "INVALID_REQUEST");
    assert_eq!(fixture.wechat_refund("R2", 2001)["code"], "INVALID_REQUEST");
    fixture.advance(59);
    assert_has(
        &fixture.wechat_callback(),
        json!({ "out_refund_no": "R1", "refund_status": "SUCCESS" }),
    );
    assert_eq!(fixture.wechat_refund("R1", 3000)["status"], "SUCCESS");
    assert_eq!(fixture.wechat_refund("R2", 2000)["code"], "FREQUENCY_LIMITED");
    fixture.advance(1);
    fixture.fault("wechat", "refund", "refund_closed");
    assert_eq!(fixture.wechat_refund("R2", 2000)["status"], "PROCESSING");
    fixture.advance(60);
    assert_eq!(fixture.wechat_callback()["refund_status"], "CLOSED");
    assert_has(&fixture.trades()[0], json!({ "state": "paid", "refunded": 3000 }));
    assert_eq!(fixture.wechat_refund("R3", 2000)["status"], "PROCESSING");
}

#[test]
fn after_a_rotation_both_certificates_are_listed_and_the_new_one_signs() {
    let fixture = Fixture::new();
    let (_, rotated) = fixture.control("rotate", json!({ "channel": "wechat" }));
    let mut request = fixture.wechat_request("/v3/certificates", &Value::Null);
    request.headers_mut().remove("wechatpay-serial");
    let reply = fixture.send(request).unwrap();
    assert_eq!(reply.headers()["wechatpay-serial"], wire::text(&rotated, "serial"));
    assert!(!is_signed(reply.headers(), reply.body(), &KEYS.alternate.public_pem));
    assert!(is_signed(reply.headers(), reply.body(), &KEYS.channel.public_pem));
    for (generation, listed) in
        [0, 1].map(|index| (index, json_of(reply.body())["data"][index].take()))
    {
        let pem = fixture.decrypt(&listed["encrypt_certificate"]);
        assert_eq!(pem, KEYS.certificate(generation).pem.as_bytes());
    }
}

#[test]
fn the_bill_is_ready_when_the_beijing_day_is_over() {
    let fixture = Fixture::new();
    let code = |date| {
        fixture.wechat(&format!("/v3/bill/tradebill?bill_date={date}"), &Value::Null)["code"].take()
    };
    fixture.pay(&fixture.native(json!({ "description": "Tea,hot" }))["code_url"]);
    fixture.wechat_refund("R1", 1000);
    fixture.advance(15 * 3600 - 1);
    assert_eq!(code("2026-03-01"), "STATEMENT_CREATING");
    assert_eq!(code("2026-02-28"), "NO_STATEMENT_EXIST");
    fixture.advance(1);
    let bill = fixture.wechat_bill();
    let [header, payment, refund, _, summary] =
        bill.lines().collect::<Vec<_>>().try_into().unwrap();
    assert_eq!([header, payment, refund].map(|line| line.split(',').count()), [27; 3]);
    assert!(payment.ends_with("`Tea\\ hot,`,`0.30000,`0.60%,`50.00,`0.00,`"), "{payment}");
    assert!(refund.contains("`R1,`10.00,`0.00,`ORIGINAL,`SUCCESS"), "{refund}");
    assert_eq!(summary, "`2,`50.00,`10.00,`0.00,`0.24000,`50.00,`10.00");
}

#[test]
fn an_oauth_code_works_once_and_for_five_minutes() {
    let fixture = Fixture::new();
    let (app_id, secret) =
        (&fixture.credentials.wechat.app_id, &fixture.credentials.wechat.app_secret);
    let authorize = || {
        let reply = fixture.get(&format!(
            "/connect/oauth2/authorize?appid={app_id}&redirect_uri=http%3A%2F%2Flocalhost%2Fback\
             &response_type=code&scope=snsapi_base&state=S1"
        ));
        let location = reply.headers()["location"].to_str().unwrap();
        location.strip_prefix("http://localhost/back?").unwrap().to_owned()
    };
    let exchange = |query: &str| {
        let path = "/sns/oauth2/access_token?grant_type=authorization_code";
        json_of(fixture.get(&format!("{path}&appid={app_id}&secret={secret}&{query}")).body())
    };
    let (first, second) = (authorize(), authorize());
    assert!(first.ends_with("&state=S1"));
    assert!(exchange(&first)["openid"].is_string());
    assert_eq!(exchange(&first)["errcode"], 40163);
    fixture.advance(301);
    assert_eq!(exchange(&second)["errcode"], 40029);
}
