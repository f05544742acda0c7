//! The examples that WeChat Pay publishes.

use std::collections::BTreeMap;

use super::super::signature::{Encrypted, Signature};
use super::*;
use crate::secret::Secret;
use crate::time::Timestamp;

#[test]
fn our_messages_are_those_that_the_published_signatures_cover() {
    let stamp =
        Stamp { secs: "1554208460".into(), nonce: "593BEC0C930BF1AFEB40B4A08C8FB242".into() };
    let (app_id, prepay_id) = ("wx2421b1c4370ec43b", "wx201410272009395522657a690389285100");
    let path = "/v3/refund/domestic/refunds/123123123123";
    for (name, message) in [
        ("wechat request", stamp.request_message(&http::Method::GET, path, "")),
        ("wechat jsapi launch", stamp.launch_message(app_id, &format!("prepay_id={prepay_id}"))),
        ("wechat app launch", stamp.launch_message(app_id, prepay_id)),
    ] {
        let vector = Vector::named(name);
        assert!(vector.key().verify(message, &vector.signature), "{name}");
    }
}

#[test]
fn the_published_reply_verifies() {
    let vector = Vector::named("wechat reply");
    let reply = http::Response::builder()
        .header("Wechatpay-Timestamp", "1722850421")
        .header("Wechatpay-Nonce", "d824f2e086d3c1df967785d13fcd22ef")
        .header("Wechatpay-Serial", "1")
        .header("Wechatpay-Signature", &vector.signature)
        .body(br#"{"code_url":"weixin://wxpay/bizpayurl?pr=JyC91EIz1"}"#)
        .unwrap();
    let signature =
        Signature::read(reply.headers(), *reply.body(), Timestamp::from_secs(1722850421));
    assert_eq!(signature.unwrap().verify(&vector.key()), Ok(()));
}

#[test]
fn the_published_ciphertext_decrypts() {
    let encrypted: Encrypted = serde_json::from_value(json!({
        "nonce": "uluk4a9R25RW", "associated_data": "associatedData",
        "ciphertext": "ulwSiIajGClcvcOYvOQ7+l+0PAbzzwI=",
    }))
    .unwrap();
    let key = Secret::new("a7cde1ZJB1kG2e7VfTs3jQzaWizur8Gb").into();
    assert_eq!(encrypted.decrypt(&key).unwrap(), b"message");
}

#[test]
fn the_published_digests_verify_and_cover_all_but_empty_fields() {
    let xml = "<xml><appid>wxd930ea5d5a258f4f</appid><mch_id>10000100</mch_id><body>test</body>\
        <device_info>1000</device_info><nonce_str>ibuaiVcKdpRxkhJA</nonce_str></xml>";
    for sign in [
        "9A0A8659F005D6984697E2CA0A9CF3B7",
        "6A9AE1657590FD6257D693A078E1C3E4BB6BA4DC30B23E0EE2496E54170DACD6",
    ] {
        for (name, value, is_signed) in
            [("attach", "", true), ("coupon_fee", "0", false), ("novelty", "x", false)]
        {
            let mut fields: BTreeMap<_, _> = v2::parse_xml(xml).unwrap();
            fields.extend([("sign".into(), sign.into()), (name.into(), value.into())]);
            assert_eq!(v2::is_signed(&fields, "192006250b4c09247ec02edce69f6a2d"), is_signed);
        }
    }
}
