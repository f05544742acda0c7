//! Alipay's transfers to a person.

use super::*;

fn in_certificate_mode() -> Value {
    json!({ "app_cert_sn": KEYS.merchant_certificate.alipay_sn, "alipay_root_cert_sn": KEYS.root_bundle_sn })
}

fn by_number(changes: Value) -> Value {
    let key = json!({ "out_biz_no": "T1", "product_code": "TRANS_ACCOUNT_NO_PWD", "biz_scene": "DIRECT_TRANSFER" });
    with(key, changes)
}

fn payee(kind: &str, identity: &str, name: Option<&str>) -> Value {
    json!({ "payee_info": { "identity_type": format!("ALIPAY_{kind}"), "identity": identity, "name": name } })
}

fn transfer(changes: Value) -> Value {
    let details = json!({ "trans_amount": "50.00", "order_title": "奖金" });
    with(with(by_number(details), payee("LOGON_ID", "13800000000", Some("张三"))), changes)
}

impl Fixture {
    fn send_money(&self, changes: Value) -> Value {
        self.alipay_with("fund.trans.uni.transfer", transfer(changes), in_certificate_mode())
    }

    fn find_money(&self, key: Value) -> Value {
        self.alipay_with("fund.trans.common.query", key, in_certificate_mode())
    }

    /// The `status` in each message sent since callbacks were last taken.
    fn announced(&self) -> Vec<Value> {
        self.advance(0);
        let status = |request: Request| {
            let message = wire::form(request.body());
            assert_eq!(message["msg_method"], "alipay.fund.trans.order.changed");
            json_of(wire::text(&message, "biz_content").as_bytes())["status"].clone()
        };
        self.take_callbacks().into_iter().map(status).collect()
    }
}

#[test]
fn a_transfer_is_paid_once_and_found_by_each_number() {
    let fixture = Fixture::new();
    let paid = fixture.send_money(json!({}));
    assert_eq!(paid["status"], "SUCCESS");
    fixture.advance(40 * DAY_SECS);
    assert_eq!(fixture.send_money(json!({})), paid);
    assert_eq!(
        fixture.send_money(json!({ "trans_amount": "1" }))["sub_code"],
        "PAYMENT_INFO_INCONSISTENCY"
    );
    for key in [
        by_number(json!({})),
        json!({ "order_id": paid["order_id"] }),
        json!({ "pay_fund_order_id": paid["pay_fund_order_id"] }),
    ] {
        assert_has(
            &fixture.find_money(key.clone()),
            json!({ "status": "SUCCESS", "trans_amount": "50.00" }),
        );
        assert_eq!(fixture.as_account("other").find_money(key)["sub_code"], "ORDER_NOT_EXIST");
    }
    assert_eq!(fixture.find_money(json!({ "out_biz_no": "T1" }))["sub_code"], "INVALID_PARAMETER");
    let [row] = fixture.payouts().as_array().unwrap().clone().try_into().unwrap();
    assert_has(&row, json!({ "state": "paid", "name": "张三", "remark": "奖金" }));
    assert!(fixture.announced().is_empty());
}

#[test]
fn a_bad_transfer_is_refused_and_not_recorded() {
    let fixture = Fixture::new();
    let report = json!({ "transfer_scene_report_infos": [{ "info_type": "退款原因", "info_content": "x" }] });
    let scene = |name: &str| with(report.clone(), json!({ "transfer_scene_name": name }));
    for (changes, code) in [
        (json!({ "biz_scene": null }), "INVALID_PARAMETER"),
        (json!({ "trans_amount": "0.09" }), "EXCEED_LIMIT_SM_MIN_AMOUNT"),
        (json!({ "trans_amount": "50000" }), "MEMO_REQUIRED_IN_TRANSFER_ERROR"),
        (payee("LOGON_ID", "13800000000", None), "INVALID_PARAMETER"),
        (payee("LOGON_ID", "13800000000", Some("错名")), "PAYEE_USERINFO_ERROR"),
        (payee("USER_ID", "13800000000", None), "PAYEE_NOT_EXIST"),
        (payee("OPEN_ID", "oSandboxUser2021000000000000", None), "PAYEE_NOT_EXIST"),
        (payee("USER_ID", &fixture.credentials.alipay.seller_id, None), "PAYER_PAYEE_CANNOT_SAME"),
        (report.clone(), "TRANSFER_SCENE_NAME_BLANK"),
        (scene("抽奖"), "TRANSFER_SCENE_NAME_ILLEGAL"),
        (scene("佣金报酬"), "TRANSFER_SCENE_REPORT_INFO_ILLEGAL"),
    ] {
        assert_eq!(fixture.send_money(changes.clone())["sub_code"], code, "{changes}");
    }
    for (fault, code) in [
        ("low_balance", "PAYER_BALANCE_NOT_ENOUGH"),
        ("refuse", "PAYEE_ACCOUNT_STATUS_ERROR"),
        ("system_error", "SYSTEM_ERROR"),
    ] {
        fixture.fault("alipay", "payout", fault);
        assert_eq!(fixture.send_money(json!({}))["sub_code"], code);
    }
    let with_key = fixture.alipay("fund.trans.uni.transfer", transfer(json!({})));
    assert_eq!(with_key["sub_code"], "isv.missing-app-cert-sn");
    let (platform, demo, _) = fixture.as_provider();
    let common = with(in_certificate_mode(), json!({ "app_auth_token": demo.app_auth_token }));
    let with_token = platform.alipay_with("fund.trans.uni.transfer", transfer(json!({})), common);
    assert_eq!(with_token["sub_code"], "isv.not-support-app-auth");
    assert_eq!(fixture.payouts(), json!([]));
    assert_eq!(fixture.send_money(scene("企业退款"))["status"], "SUCCESS");
}

#[test]
fn a_subscriber_hears_of_a_transfer_and_of_its_return() {
    let fixture = Fixture::new();
    fixture.control("subscribe", json!({ "url": NOTIFY_URL }));
    fixture.send_money(json!({}));
    assert_eq!(fixture.announced(), ["SUCCESS"]);
    let number = json!({ "number": "T1" });
    assert_eq!(fixture.control("confirm", number.clone()).0, 409);
    assert_eq!(fixture.control("return", number.clone()).1["state"], "failed");
    assert_eq!(fixture.announced(), ["REFUND"]);
    assert_has(
        &fixture.find_money(by_number(json!({}))),
        json!({ "status": "REFUND", "trans_amount": null }),
    );
    assert_eq!(fixture.control("return", number).0, 409);
}
