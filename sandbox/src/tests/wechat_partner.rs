//! WeChat Pay's partner mode.

use super::*;
use crate::books::open_ids::open_id;
use crate::wechat::xml;

const ORDERS: &str = "/v3/pay/partner/transactions";

impl Fixture {
    pub(super) fn order_for(&self, merchant: &Authorization, scene: &str, changes: Value) -> Value {
        let own = &self.credentials.wechat;
        let ids = json!({ "appid": null, "mchid": null, "sp_appid": own.app_id, "sp_mchid": own.mch_id, "sub_mchid": merchant.sub_mchid });
        self.wechat(&format!("{ORDERS}/{scene}"), &with(self.wechat_order(ids), changes))
    }

    pub(super) fn query_for(&self, merchant: &Authorization) -> Value {
        let ids =
            format!("sp_mchid={}&sub_mchid={}", self.credentials.wechat.mch_id, merchant.sub_mchid);
        self.wechat(&format!("{ORDERS}/out-trade-no/P00001?{ids}"), &Value::Null)
    }

    fn v2_for(&self, path: &str, changes: Value) -> Value {
        let own = &self.credentials.wechat;
        let message = json!({
            "appid": own.app_id, "mch_id": own.mch_id, "nonce_str": "N", "out_trade_no": "P00001", "body": "Tea",
            "total_fee": "5000", "auth_code": "134567890123456700", "spbill_create_ip": "127.0.0.1",
        });
        let message = with(message, changes);
        let sign = xml::signature(&message, &own.api_v2_key, false);
        let reply = self.post(path, xml::render(&with(message, json!({ "sign": sign })))).unwrap();
        xml::parse(text_of(&reply)).unwrap()
    }
}

#[test]
fn a_providers_trade_is_reported_with_both_ids_and_seen_by_no_other_caller() {
    let fixture = Fixture::new();
    let (platform, demo, other) = fixture.as_provider();
    let (own, sub_app) = (&platform.credentials.wechat, &fixture.credentials.wechat.app_id);
    let payer = json!({ "sub_appid": sub_app, "payer": { "sub_openid": open_id(sub_app, "Li") } });
    fixture.pay(&platform.order_for(&demo, "jsapi", payer)["prepay_id"]);
    let paid = platform.wechat_callback();
    assert_has(
        &paid,
        json!({
            "sp_mchid": own.mch_id, "sp_appid": own.app_id, "sub_mchid": demo.sub_mchid, "sub_appid": sub_app,
            "mchid": null, "appid": null,
            "payer": { "sp_openid": open_id(&own.app_id, "Li"), "sub_openid": open_id(sub_app, "Li") },
        }),
    );
    assert_eq!(platform.query_for(&demo), paid);
    assert_eq!(platform.query_for(&other)["code"], "INVALID_REQUEST");
    assert_eq!(platform.order_for(&other, "native", json!({}))["code"], "OUT_TRADE_NO_USED");
    assert_eq!(fixture.wechat_query()["code"], "ORDER_NOT_EXIST");
    assert_eq!(fixture.wechat_refund("R1", 1)["code"], "RESOURCE_NOT_EXISTS");
    assert_has(&fixture.trades()[0], json!({ "merchant": "demo", "provider": "platform" }));
}

#[test]
fn an_order_with_the_wrong_identities_is_refused() {
    let fixture = Fixture::new();
    let (platform, demo, other) = fixture.as_provider();
    let (own, sub) = (&platform.credentials.wechat, &fixture.credentials.wechat);
    let (sp_openid, sub_openid) = (open_id(&own.app_id, ""), open_id(&sub.app_id, ""));
    fixture.withdraw("other");
    for (changes, code) in [
        (json!({ "sub_mchid": other.sub_mchid }), "NO_AUTH"),
        (json!({ "sub_mchid": own.mch_id }), "NO_AUTH"),
        (json!({ "sub_mchid": null }), "PARAM_ERROR"),
        (json!({ "sp_mchid": sub.mch_id }), "PARAM_ERROR"),
        (json!({ "mchid": own.mch_id }), "PARAM_ERROR"),
        (json!({ "sp_appid": sub.app_id }), "APPID_MCHID_NOT_MATCH"),
        (json!({ "sub_appid": own.app_id }), "APPID_MCHID_NOT_MATCH"),
        (json!({ "sub_appid": "" }), "PARAM_ERROR"),
        (json!({ "payer": null }), "PARAM_ERROR"),
        (json!({ "payer": { "openid": sp_openid } }), "PARAM_ERROR"),
        (json!({ "payer": { "sp_openid": sub_openid } }), "PARAM_ERROR"),
        (json!({ "payer": { "sub_openid": sub_openid } }), "PARAM_ERROR"),
        (json!({ "sub_appid": sub.app_id, "payer": { "sub_openid": sp_openid } }), "PARAM_ERROR"),
    ] {
        let mut order = json!({ "payer": { "sp_openid": sp_openid } });
        order.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        assert_eq!(platform.order_for(&demo, "jsapi", order)["code"], code, "{changes}");
    }
    assert_eq!(platform.native(json!({}))["message"], "受理机构必须传入sub_mch_id");
    assert_eq!(fixture.trades(), json!([]));
}

#[test]
fn launch_parameters_must_send_and_sign_the_app_that_the_payer_is_in() {
    let fixture = Fixture::new();
    let (platform, demo, _) = fixture.as_provider();
    let (sp_app, sub_app) =
        (&*platform.credentials.wechat.app_id, &*fixture.credentials.wechat.app_id);
    let cases = [
        ("jsapi", json!({ "sub_appid": sub_app, "payer": { "sp_openid": "o" } }), sp_app, sub_app),
        ("jsapi", json!({ "sub_appid": sub_app, "payer": { "sub_openid": "o" } }), sub_app, sp_app),
        ("app", json!({}), sp_app, sub_app),
        ("app", json!({ "sub_appid": sub_app }), sub_app, sp_app),
    ];
    for (index, (scene, changes, right, wrong)) in cases.into_iter().enumerate() {
        let order = platform.order_for(
            &demo,
            scene,
            with(changes, json!({ "out_trade_no": format!("ORDER{index}") })),
        );
        let id = wire::text(&order, "prepay_id");
        let (field, package) = if scene == "app" {
            ("prepayId", id.to_owned())
        } else {
            ("package", format!("prepay_id={id}"))
        };
        let launch = |sent: Option<&str>, signed: &str| {
            let sign = MERCHANT_KEY.sign(format!("{signed}\n1\nN\n{package}\n").as_bytes());
            fixture.pay(&with(
                json!({ "timeStamp": "1", "nonceStr": "N", field: package, "paySign": sign }),
                json!({ "appId": sent }),
            ))
        };
        assert_eq!(launch(Some(wrong), right), 409);
        assert_eq!(launch(Some(right), wrong), 409);
        assert_eq!(launch(None, right), 409);
        assert_eq!(launch(Some(right), right), 200);
    }
}

#[test]
fn a_close_and_a_refund_name_the_sub_merchant() {
    let (platform, demo, other) = Fixture::new().as_provider();
    let sp_mchid = &platform.credentials.wechat.mch_id;
    platform.order_for(&demo, "native", json!({ "out_trade_no": "P00002" }));
    let close = |merchant: &Authorization| {
        platform.wechat(
            &format!("{ORDERS}/out-trade-no/P00002/close"),
            &json!({ "sp_mchid": sp_mchid, "sub_mchid": merchant.sub_mchid }),
        )
    };
    assert_eq!(close(&other)["code"], "INVALID_REQUEST");
    close(&demo);
    assert_eq!(platform.trades()[0]["state"], "closed");

    platform.pay(&platform.order_for(&demo, "native", json!({}))["code_url"]);
    platform.take_callbacks();
    let refund = |merchant: &Authorization| {
        let body = json!({
            "sub_mchid": merchant.sub_mchid, "out_trade_no": "P00001", "out_refund_no": "R1", "notify_url": NOTIFY_URL,
            "amount": { "refund": 1, "total": 5000, "currency": "CNY" },
        });
        platform.wechat("/v3/refund/domestic/refunds", &body)
    };
    assert_eq!(platform.wechat_refund("R1", 1)["code"], "PARAM_ERROR");
    assert_eq!(refund(&other)["code"], "INVALID_REQUEST");
    assert_eq!(refund(&demo)["status"], "PROCESSING");
    platform.advance(60);
    assert_has(
        &platform.wechat_callback(),
        json!({ "sp_mchid": sp_mchid, "sub_mchid": demo.sub_mchid, "mchid": null }),
    );
    let query = |id: &str| {
        platform.wechat(&format!("/v3/refund/domestic/refunds/R1?sub_mchid={id}"), &Value::Null)
    };
    assert_eq!(query(&demo.sub_mchid)["status"], "SUCCESS");
    assert_eq!(query(&other.sub_mchid)["code"], "INVALID_REQUEST");
}

#[test]
fn a_well_signed_message_can_name_another_merchant() {
    let (platform, demo, _) = Fixture::new().as_provider();
    platform.order_for(&demo, "native", json!({}));
    platform.fault("wechat", "query", "other_merchant");
    assert_eq!(platform.query_for(&demo)["sub_mchid"], "1900000999");
    platform.control(
        "pay",
        json!({ "handle": "P00001", "tamper": { "mch_id": "1", "provider_id": "2" } }),
    );
    assert_has(
        &platform.wechat_callback(),
        json!({ "sub_mchid": "1", "sp_mchid": "2", "mchid": null }),
    );
}

#[test]
fn a_barcode_is_charged_for_the_sub_merchant() {
    let fixture = Fixture::new();
    let (platform, demo, other) = fixture.as_provider();
    let sub_app = &fixture.credentials.wechat.app_id;
    let ids = json!({ "sub_mch_id": demo.sub_mchid, "sub_appid": sub_app });
    assert_eq!(platform.v2_for("/pay/micropay", json!({}))["return_code"], "FAIL");
    let mismatched = with(ids.clone(), json!({ "sub_mch_id": other.sub_mchid }));
    assert_eq!(platform.v2_for("/pay/micropay", mismatched)["err_code"], "APPID_MCHID_NOT_MATCH");
    let paid = platform.v2_for("/pay/micropay", ids.clone());
    assert_has(
        &paid,
        with(ids.clone(), json!({ "result_code": "SUCCESS", "sub_openid": open_id(sub_app, "") })),
    );
    assert_eq!(fixture.v2_for("/pay/orderquery", json!({}))["err_code"], "ORDERNOTEXIST");
    platform.fault("wechat", "query", "other_merchant");
    assert_eq!(platform.v2_for("/pay/orderquery", ids.clone())["sub_mch_id"], "1900000999");
    assert_eq!(
        platform.v2_for("/secapi/pay/reverse", json!({ "sub_mch_id": other.sub_mchid }))["result_code"],
        "FAIL"
    );
    platform.v2_for("/secapi/pay/reverse", ids);
    assert_has(&fixture.trades()[0], json!({ "merchant": "demo", "reversed": true }));
}

#[test]
fn the_providers_bill_and_the_merchants_own_are_separate() {
    let fixture = Fixture::new();
    let (platform, demo, other) = fixture.as_provider();
    fixture.pay(&fixture.native(json!({ "out_trade_no": "DIRECT" }))["code_url"]);
    for (merchant, number) in [(&demo, "THROUGH"), (&other, "ANOTHERS")] {
        fixture.pay(
            &platform.order_for(merchant, "native", json!({ "out_trade_no": number }))["code_url"],
        );
    }
    let website =
        |query| fixture.get(&format!("/control/bill?channel=wechat&date=2026-03-01{query}"));
    assert_eq!(website("").status(), 409);
    fixture.advance(DAY_SECS);
    let rows = |bill: &str| ["DIRECT", "THROUGH", "ANOTHERS"].map(|it| bill.contains(it));
    let of_demo = format!("&sub_mchid={}", demo.sub_mchid);
    let (direct, one, all) =
        (fixture.wechat_bill(), platform.wechat_bill_with(&of_demo), platform.wechat_bill());
    assert_eq!(rows(&direct), [true, false, false]);
    assert_eq!(rows(&one), [false, true, false]);
    assert_eq!(rows(&all), [false, true, true]);
    assert!(one.contains(&format!("`{},`{},", platform.credentials.wechat.mch_id, demo.sub_mchid)));
    fixture.fault("wechat", "bill", "other_merchant");
    assert_eq!(platform.wechat_bill_with(&of_demo), all);

    assert_eq!(text_of(&website("")), direct);
    assert_eq!(text_of(&website("&provider=platform&merchant=demo")), one);
    assert_eq!(text_of(&website("&provider=platform")), all);
    assert_eq!(website("&merchant=other").status(), 404);
}
