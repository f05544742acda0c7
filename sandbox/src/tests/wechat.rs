//! The rules of WeChat Pay v3.

use super::wechat_client::is_signed;
use super::*;

#[test]
fn an_order_is_paid_and_reported_with_its_coupon() {
    let rig = Rig::new();
    let order = rig.native(json!({ "attach": "a&b" }));
    assert_has(&rig.wechat_query(), json!({ "trade_state": "NOTPAY", "transaction_id": null }));
    rig.control("pay", json!({ "handle": order["code_url"], "coupon": 10 }));
    let reported = rig.wechat_callback();
    assert_has(&reported, json!({ "success_time": "2026-03-01T09:00:00+08:00", "attach": "a&b" }));
    assert_has(&reported["amount"], json!({ "total": 5000, "payer_total": 4990 }));
    assert_eq!(rig.wechat_query(), reported);
    assert_eq!(rig.pay(&order["code_url"]), 409);
    assert_eq!(rig.wechat_close()["code"], "ORDERPAID");
    assert_eq!(rig.native(json!({}))["code"], "ORDERPAID");
}

#[test]
fn a_field_past_its_limit_is_named_and_nothing_is_stored() {
    let rig = Rig::new();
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
        assert_eq!(rig.native(changes)["detail"]["field"], field);
    }
    assert_eq!(rig.trades(), json!([]));
    assert!(rig.native(json!({ "description": "茶".repeat(42) + "a" }))["code_url"].is_string());
}

#[test]
fn an_altered_or_stale_request_is_refused() {
    let rig = Rig::new();
    let request = rig.wechat_request("/v3/pay/transactions/native", &rig.wechat_order(json!({})));
    let altered = request.clone().map(|body| [&body[..], b" "].concat().into());
    assert_eq!(rig.send(altered).unwrap().status(), 401);
    rig.advance(300);
    assert_eq!(rig.send(request.clone()).unwrap().status(), 200);
    rig.advance(1);
    assert_eq!(rig.send(request).unwrap().status(), 401);
}

#[test]
fn a_number_is_reused_only_for_the_same_order_which_voids_its_earlier_code() {
    let rig = Rig::new();
    let (first, second) = (rig.native(json!({})), rig.native(json!({})));
    assert_eq!(rig.native(json!({ "description": "Coffee" }))["code"], "INVALID_REQUEST");
    let as_app = rig.wechat("/v3/pay/transactions/app", &rig.wechat_order(json!({})));
    assert_eq!(as_app["code"], "OUT_TRADE_NO_USED");
    assert_eq!(rig.pay(&first["code_url"]), 409);
    assert_eq!(rig.pay(&second["code_url"]), 200);
}

#[test]
fn an_expired_order_cannot_be_paid_but_stays_open_until_it_is_closed() {
    let rig = Rig::new();
    let order = rig.native(json!({ "time_expire": "2026-03-01T09:15:00+08:00" }));
    assert_eq!(rig.sandbox.next_due_ms(), None);
    rig.advance(900);
    assert_eq!(rig.pay(&order["code_url"]), 409);
    assert_eq!(rig.wechat_query()["trade_state"], "NOTPAY");
    assert_eq!([rig.wechat_close(), rig.wechat_close()], [Value::Null, Value::Null]);
    assert_eq!(rig.wechat_query()["trade_state"], "CLOSED");
    assert_eq!(rig.native(json!({}))["code"], "ORDER_CLOSED");
}

#[test]
fn one_merchant_cannot_see_anothers_order() {
    let mut rig = Rig::new();
    rig.native(json!({}));
    rig.credentials = rig.sandbox.enroll("other");
    assert_eq!(rig.wechat_query()["code"], "ORDER_NOT_EXIST");
}

#[test]
fn the_h5_page_escapes_the_subject_and_leads_back_to_the_merchant() {
    let rig = Rig::new();
    let scene = json!({ "payer_client_ip": "127.0.0.1", "h5_info": { "type": "Wap" } });
    let order = rig.wechat_order(json!({ "scene_info": scene, "description": "<script>" }));
    let link = || {
        let reply = rig.wechat("/v3/pay/transactions/h5", &order);
        format!("{}&redirect_url=http%3A%2F%2Flocalhost%2Fback", wire::text(&reply, "h5_url"))
    };
    let stale = link();
    rig.advance(300);
    assert_eq!(rig.get(&stale).status(), 409);
    let url = link();
    let page = rig.get(&url);
    for part in ["&lt;script&gt;", r#"id="pay""#, r#"href="http://localhost/back""#] {
        assert!(text_of(&page).contains(part), "{part}");
    }
    assert_eq!(rig.press_pay(&url), "http://localhost/back");
    assert_eq!(rig.wechat_callback()["trade_type"], "MWEB");
}

#[test]
fn an_app_launch_must_be_signed_without_the_prefix_of_jsapi() {
    let rig = Rig::new();
    let order = rig.wechat("/v3/pay/transactions/app", &rig.wechat_order(json!({})));
    let (app_id, id) = (&rig.credentials.wechat.app_id, wire::text(&order, "prepay_id"));
    for (prefix, status) in [("prepay_id=", 409), ("", 200)] {
        let sign = MERCHANT_KEY.sign(format!("{app_id}\n1\nN\n{prefix}{id}\n").as_bytes());
        let launch = json!({ "prepayid": id, "timestamp": 1, "noncestr": "N", "sign": sign });
        assert_eq!(rig.pay(&launch.to_string().into()), status);
    }
}

#[test]
fn refunds_are_capped_spaced_and_made_once() {
    let rig = Rig::new();
    let order = rig.native(json!({}));
    assert_eq!(rig.wechat_refund("R1", 3000)["code"], "RESOURCE_NOT_EXISTS");
    rig.control("pay", json!({ "handle": order["code_url"], "callbacks": 0 }));
    assert_eq!(rig.wechat_refund("R1", 3000)["status"], "PROCESSING");
    assert_eq!(rig.wechat_refund("R1", 2000)["code"], "INVALID_REQUEST");
    assert_eq!(rig.wechat_refund("R2", 2001)["code"], "INVALID_REQUEST");
    rig.advance(59);
    assert_has(
        &rig.wechat_callback(),
        json!({ "out_refund_no": "R1", "refund_status": "SUCCESS" }),
    );
    assert_eq!(rig.wechat_refund("R1", 3000)["status"], "SUCCESS");
    assert_eq!(rig.wechat_refund("R2", 2000)["code"], "FREQUENCY_LIMITED");
    rig.advance(1);
    rig.fault("wechat", "refund", "refund_closed");
    assert_eq!(rig.wechat_refund("R2", 2000)["status"], "PROCESSING");
    rig.advance(60);
    assert_eq!(rig.wechat_callback()["refund_status"], "CLOSED");
    assert_has(&rig.trades()[0], json!({ "state": "paid", "refunded": 3000 }));
    assert_eq!(rig.wechat_refund("R3", 2000)["status"], "PROCESSING");
}

#[test]
fn after_a_rotation_both_certificates_are_listed_and_the_new_one_signs() {
    let rig = Rig::new();
    let (_, rotated) = rig.control("rotate", json!({ "channel": "wechat" }));
    let mut request = rig.wechat_request("/v3/certificates", &Value::Null);
    request.headers_mut().remove("wechatpay-serial");
    let reply = rig.send(request).unwrap();
    assert_eq!(reply.headers()["wechatpay-serial"], wire::text(&rotated, "serial"));
    assert!(!is_signed(reply.headers(), reply.body(), &KEYS.alternate.public_pem));
    assert!(is_signed(reply.headers(), reply.body(), &KEYS.channel.public_pem));
    for (generation, listed) in
        [0, 1].map(|index| (index, json_of(reply.body())["data"][index].take()))
    {
        let pem = rig.decrypt(&listed["encrypt_certificate"]);
        assert_eq!(pem, KEYS.certificate(generation).pem.as_bytes());
    }
}

#[test]
fn the_bill_is_ready_when_the_beijing_day_is_over() {
    let rig = Rig::new();
    let code = |date| {
        rig.wechat(&format!("/v3/bill/tradebill?bill_date={date}"), &Value::Null)["code"].take()
    };
    rig.pay(&rig.native(json!({ "description": "Tea,hot" }))["code_url"]);
    rig.wechat_refund("R1", 1000);
    rig.advance(15 * 3600 - 1);
    assert_eq!(code("2026-03-01"), "STATEMENT_CREATING");
    assert_eq!(code("2026-02-28"), "NO_STATEMENT_EXIST");
    rig.advance(1);
    let bill = rig.wechat_bill();
    let [header, payment, refund, _, summary] =
        bill.lines().collect::<Vec<_>>().try_into().unwrap();
    assert_eq!([header, payment, refund].map(|line| line.split(',').count()), [27; 3]);
    assert!(payment.ends_with("`Tea\\ hot,`,`0.30000,`0.60%,`50.00,`0.00,`"), "{payment}");
    assert!(refund.contains("`R1,`10.00,`0.00,`ORIGINAL,`SUCCESS"), "{refund}");
    assert_eq!(summary, "`2,`50.00,`10.00,`0.00,`0.24000,`50.00,`10.00");
}

#[test]
fn an_oauth_code_works_once_and_for_five_minutes() {
    let rig = Rig::new();
    let (app_id, secret) = (&rig.credentials.wechat.app_id, &rig.credentials.wechat.app_secret);
    let authorize = || {
        let reply = rig.get(&format!(
            "/connect/oauth2/authorize?appid={app_id}&redirect_uri=http%3A%2F%2Flocalhost%2Fback\
             &response_type=code&scope=snsapi_base&state=S1"
        ));
        let location = reply.headers()["location"].to_str().unwrap();
        location.strip_prefix("http://localhost/back?").unwrap().to_owned()
    };
    let exchange = |query: &str| {
        let path = "/sns/oauth2/access_token?grant_type=authorization_code";
        json_of(rig.get(&format!("{path}&appid={app_id}&secret={secret}&{query}")).body())
    };
    let (first, second) = (authorize(), authorize());
    assert!(first.ends_with("&state=S1"));
    assert!(exchange(&first)["openid"].is_string());
    assert_eq!(exchange(&first)["errcode"], 40163);
    rig.advance(301);
    assert_eq!(exchange(&second)["errcode"], 40029);
}
