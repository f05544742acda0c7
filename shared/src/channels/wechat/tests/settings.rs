//! Checking an account, offline and against WeChat.

use super::*;

#[test]
fn a_bad_setting_is_named() {
    assert_eq!(account(json!({})).check(), Ok(()));
    for (changes, expected) in [
        (json!({ "mch_id": "wxservice" }), "mch_id: must be digits"),
        (json!({ "app_id": "" }), "app_id: must be up to 32"),
        (json!({ "mobile_app_id": "wx 1" }), "mobile_app_id: must be up to 32"),
        (json!({ "app_secret": "" }), "app_secret: must not be empty"),
        (json!({ "serial_no": KEY_ID }), "serial_no: must be the merchant certificate's"),
        (
            json!({ "serial_no": "ABD" }),
            "serial_no: is not the serial of certificate, which is ABC",
        ),
        (json!({ "api_v3_key": [V3_KEY, "short"] }), "api_v3_key: must be exactly 32"),
        (json!({ "api_v2_key": "short" }), "api_v2_key: must be exactly 32"),
        (json!({ "private_key": MERCHANT.certificate(1) }), "private_key: is a public key or"),
        (json!({ "public_key": null }), "public_key: is needed"),
        (json!({ "public_key_id": null }), "public_key_id: is needed"),
        (json!({ "public_key_id": "0001" }), "public_key_id: must be PUB_KEY_ID_"),
        (
            json!({ "public_key": MERCHANT.certificate(1) }),
            "public_key: this is the merchant's own",
        ),
        (json!({ "certificate": null }), "certificate: is needed with api_v2_key"),
        (json!({ "certificate": CHANNEL.certificate(0xabc) }), "certificate: does not belong"),
        (json!({ "certificate": "x" }), "certificate: must be an X.509"),
        (json!({ "base_url": "127.0.0.1" }), "base_url: must be an http"),
        (json!({ "base_url": "http://127.0.0.1/?a" }), "base_url: must have no query"),
    ] {
        let error = account(changes).check().unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[tokio::test]
async fn credentials_pass_only_when_each_side_has_verified_the_other() {
    let rig = Rig::with(json!({ "api_v2_key": null }));
    let absent = error("ORDER_NOT_EXIST");
    let unsigned = || response(404, absent.to_string());
    let list = json!({ "data": [listed("A1", &NEXT.certificate(1))] });
    for (replies, expected) in [
        (vec![rig.signed(&CHANNEL, KEY_ID, 404, &absent)], Done(())),
        (vec![rig.signed(&NEXT, KEY_ID, 404, &absent)], Unknown),
        (vec![response(401, error("SIGN_ERROR").to_string())], Refused(RefusalKind::Credentials)),
        (vec![unsigned(), rig.signed(&CHANNEL, KEY_ID, 200, &list)], Done(())),
        (vec![unsigned(), rig.signed(&NEXT, "A1", 200, &list)], Unknown),
        (vec![unsigned(), response(404, error("RESOURCE_NOT_EXISTS").to_string())], Unknown),
    ] {
        replies.into_iter().for_each(|reply| rig.script.answer(reply));
        assert_eq!(class(rig.wechat.check_credentials().await), expected);
    }
}
