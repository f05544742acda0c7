//! Barcode payments on WeChat Pay v2.

use super::*;
use crate::wechat::xml;

fn call(fixture: &Fixture, path: &str, fields: Value) -> Option<Value> {
    let account = &fixture.credentials.wechat;
    let common = json!({
        "appid": account.app_id,
        "mch_id": account.mch_id,
        "nonce_str": "N",
        "out_trade_no": "P00001",
    });
    let mut message = with(common, fields);
    let uses_hmac = message["sign_type"] == "HMAC-SHA256";
    if message.get("sign").is_none() {
        message["sign"] = xml::signature(&message, &account.api_v2_key, uses_hmac).into();
    }
    let reply = xml::parse(text_of(&fixture.post(path, xml::render(&message))?)).unwrap();
    let sign = xml::signature(&reply, &account.api_v2_key, uses_hmac);
    assert!(reply["return_code"] == "FAIL" || reply["sign"] == sign);
    Some(reply)
}

fn micropay(fixture: &Fixture, barcode: &str, changes: Value) -> Option<Value> {
    let order = json!({
        "body": "Tea",
        "total_fee": "5000",
        "spbill_create_ip": "127.0.0.1",
        "auth_code": barcode,
    });
    call(fixture, "/pay/micropay", with(order, changes))
}

#[test]
fn the_last_two_digits_decide_the_outcome() {
    for (ending, reply, state_after_5_secs) in [
        ("00", Some(""), "SUCCESS"),
        ("01", Some("NOTENOUGH"), "PAYERROR"),
        ("02", Some("AUTHCODEEXPIRE"), "PAYERROR"),
        ("03", Some("USERPAYING"), "SUCCESS"),
        ("04", Some("USERPAYING"), "USERPAYING"),
        ("05", None, "SUCCESS"),
        ("0", Some("AUTH_CODE_INVALID"), "PAYERROR"),
    ] {
        let fixture = Fixture::new();
        let answer = micropay(&fixture, &format!("1300000000000000{ending}"), json!({}));
        assert_eq!(answer.as_ref().map(|answer| wire::text(answer, "err_code")), reply);
        fixture.advance(5);
        let trade = call(&fixture, "/pay/orderquery", json!({})).unwrap();
        assert_eq!(trade["trade_state"], state_after_5_secs);
        assert!(fixture.take_callbacks().is_empty());
    }
}

#[test]
fn a_barcode_and_a_number_each_work_once() {
    let fixture = Fixture::new();
    let pay = |changes| micropay(&fixture, "130000000000000010", changes).unwrap();
    assert_eq!(pay(json!({ "sign": "0" }))["return_code"], "FAIL");
    let unusual = json!({ "sign_type": "HMAC-SHA256", "attach": "a]]>&b", "new": "0", "none": "" });
    assert_has(&pay(unusual), json!({ "result_code": "SUCCESS", "attach": "a]]>&b" }));
    assert_eq!(pay(json!({}))["err_code"], "ORDERPAID");
    assert_eq!(pay(json!({ "out_trade_no": "P00002" }))["err_code"], "AUTH_CODE_INVALID");
}

#[test]
fn a_reversal_returns_a_payment_once_and_shows_in_the_bill() {
    let fixture = Fixture::new();
    micropay(&fixture, "130000000000000010", json!({}));
    assert_eq!(fixture.wechat_close()["code"], "INVALID_REQUEST");
    for _ in 0..2 {
        let reply = call(&fixture, "/secapi/pay/reverse", json!({})).unwrap();
        assert_has(&reply, json!({ "result_code": "SUCCESS", "recall": "N" }));
    }
    assert_eq!(fixture.wechat_refund("R1", 1)["code"], "INVALID_REQUEST");
    assert_has(&fixture.trades()[0], json!({ "state": "paid", "refunded": 5000 }));
    fixture.advance(DAY_SECS);
    let bill = fixture.wechat_bill();
    assert!(bill.contains("`MICROPAY,`SUCCESS") && bill.contains("`MICROPAY,`REVOKED"), "{bill}");
}

#[test]
fn a_reversal_stops_a_payer_who_is_still_typing() {
    let fixture = Fixture::new();
    micropay(&fixture, "130000000000000003", json!({}));
    call(&fixture, "/secapi/pay/reverse", json!({}));
    fixture.advance(10);
    assert_eq!(fixture.wechat_query()["trade_state"], "REVOKED");
    assert_has(&fixture.trades()[0], json!({ "state": "closed", "refunded": 0 }));
}
