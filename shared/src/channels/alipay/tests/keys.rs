//! Settings, certificate mode and rotation.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rcgen::{CertificateParams, DistinguishedName, DnType, KeyPair};

use super::*;
use crate::signing::md5_hex;
use crate::signing::test_keys::{AUTHORITY, authority_params, expiring_params, params};

fn certificate_mode(changes: Value) -> Value {
    let settings = json!({
        "app_certificate": MERCHANT.certificate(1), "alipay_certificate": CHANNEL.certificate(2),
        "root_certificate": AUTHORITY.certificate_from(&AUTHORITY, &authority_params(9)),
    });
    let mut settings = with(settings, changes);
    settings["alipay_public_key"] = Value::Null;
    settings
}

impl Fixture {
    /// Queues a query's reply, signed under the certificate with this serial.
    fn answer_as(&self, key: &TestKey, serial: u64) -> &Alipay {
        let node = failure("40004", "ACQ.TRADE_NOT_EXIST").to_string().into_bytes();
        let sn = md5_hex(format!("CN=Test{serial}"));
        self.reply(
            "query",
            &node,
            &format!(",\"alipay_cert_sn\":\"{sn}\"{}", sign_member(key, &node)),
        )
    }

    fn offer(&self, certificate: &str) {
        let node = success(json!({ "alipay_cert_content": BASE64_STANDARD.encode(certificate) }));
        let body = json!({ "alipay_open_app_alipaycert_download_response": node });
        self.script.answer(response(200, body.to_string()));
    }
}

#[test]
fn a_bad_setting_is_named() {
    let (own, alipays) = (MERCHANT.certificate(1), CHANNEL.certificate(2));
    for (changes, expected) in [
        (json!({ "app_id": "wx1" }), "app_id: must be digits"),
        (json!({ "seller_id": APP_ID }), "seller_id: must be 16 digits"),
        (json!({ "qr_product_code": "QR" }), "qr_product_code: must be"),
        (json!({ "private_key": MERCHANT.pair.public_key_pem() }), "private_key: is a public key"),
        (
            json!({ "alipay_public_key": MERCHANT.pair.public_key_pem() }),
            "alipay_public_key: this is the app's own public key, not Alipay's",
        ),
        (json!({ "alipay_public_key": null }), "alipay_public_key: is needed"),
        (json!({ "app_certificate": own }), "alipay_public_key: give either"),
        (certificate_mode(json!({ "root_certificate": null })), "root_certificate: is needed"),
        (certificate_mode(json!({ "root_certificate": "x" })), "root_certificate: must be"),
        (certificate_mode(json!({ "root_certificate": alipays })), "root_certificate: must be"),
        (certificate_mode(json!({ "app_certificate": alipays })), "app_certificate: does not"),
        (certificate_mode(json!({ "alipay_certificate": own })), "alipay_certificate: this is the"),
    ] {
        let error = account(changes).check().unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[tokio::test]
async fn requests_carry_the_published_certificate_sns() {
    let certificate = |key: &KeyPair, [organisation, unit, name]: [&str; 3], serial: &str| {
        let mut params = CertificateParams::default();
        params.serial_number = Some(hex::decode(serial).unwrap().into());
        params.distinguished_name = DistinguishedName::new();
        params.distinguished_name.push(DnType::CountryName, "CN");
        params.distinguished_name.push(DnType::OrganizationName, organisation);
        params.distinguished_name.push(DnType::OrganizationalUnitName, unit);
        params.distinguished_name.push(DnType::CommonName, name);
        params.self_signed(key).unwrap().pem()
    };
    let ant = |name| ["Ant Financial", "Certification Authority", name];
    let itrus = ["iTrusChina", "China Trust Network", "iTrusChina Class 2 Root CA - G3"];
    let bundle = [
        certificate(&KeyPair::generate().unwrap(), ant("Not RSA"), "01"),
        certificate(
            &AUTHORITY.pair,
            ant("Ant Financial Certification Authority R1"),
            "1fcfa18d6a480d11",
        ),
        "-----BEGIN CERTIFICATE-----\nMAA=\n-----END CERTIFICATE-----\n".into(),
        certificate(&AUTHORITY.pair, itrus, "10c764e9d560384212d9c08fd10e373fdd0fb396"),
    ];
    let class_1 = ant("Ant Financial Certification Authority Class 1 R1");
    let fixture = Fixture::with(certificate_mode(json!({
        "app_certificate": certificate(&MERCHANT.pair, class_1, "2020051862039d4090897ba4d51c2126"),
        "root_certificate": bundle.concat(),
    })));
    assert_eq!(fixture.answer_as(&CHANNEL, 2).check_credentials().await, Ok(()));
    let sent = fixture.sent();
    assert_eq!(sent["app_cert_sn"], "866efef280dec9137a87d047ac446315");
    assert_eq!(
        sent["alipay_root_cert_sn"],
        "687b59193f3f462dd5336e5abf83c5d8_02941eef3187dddf3d3b83462e1dfcf6"
    );
}

#[tokio::test]
async fn a_new_certificate_is_trusted_only_if_a_root_vouches_for_it() {
    let (fixture, trade) = (Fixture::with(certificate_mode(json!({}))), alipay_trade(Scene::Qr));
    for (offered, expected) in [
        (NEXT.certificate_from(&NEXT, &params(3)), Unknown),
        (NEXT.certificate_from(&AUTHORITY, &expiring_params(3, 2026, 1, 1)), Unknown),
        (NEXT.certificate(4), Unknown),
        ("x".into(), Unknown),
        (NEXT.certificate(3), Done(TradeState::Absent)),
    ] {
        fixture.answer_as(&NEXT, 3);
        fixture.offer(&offered);
        assert_eq!(class(fixture.alipay.query(&trade).await), expected);
        assert_eq!(fixture.sent()["biz_content"], json!({ "alipay_cert_sn": md5_hex("CN=Test3") }));
    }
    assert_eq!(fixture.answer_as(&NEXT, 3).query(&trade).await, Ok(TradeState::Absent));
    assert_eq!(fixture.answer_as(&CHANNEL, 2).query(&trade).await, Ok(TradeState::Absent));
    assert_eq!(class(fixture.answer_as(&NEXT, 2).query(&trade).await), Unknown);
    assert_eq!(fixture.script.sent().len(), 3);
}

#[tokio::test]
async fn a_notification_under_a_new_certificate_is_believed_by_its_first_retry() {
    let fixture = Fixture::with(certificate_mode(json!({})));
    let receive = async |key| {
        (fixture.receive(notification(key, json!({}))).await, fixture.script.sent().len())
    };
    assert_eq!(receive(&CHANNEL).await, (paid(), 0));
    fixture.answer_as(&CHANNEL, 2);
    assert_eq!(receive(&MERCHANT).await, (None, 1));

    fixture.answer_as(&NEXT, 3);
    fixture.offer(&NEXT.certificate(3));
    assert_eq!(receive(&NEXT).await, (None, 0));
    fixture.script.advance(Duration::from_mins(4));
    assert_eq!(receive(&NEXT).await, (paid(), 2));
}

#[tokio::test]
async fn credentials_pass_only_when_each_side_has_verified_the_other() {
    let fixture = Fixture::new();
    assert_eq!(fixture.answer_as(&CHANNEL, 2).check_credentials().await, Ok(()));
    assert_eq!(class(fixture.answer_as(&NEXT, 2).check_credentials().await), Unknown);
    let rejected = failure("40002", "isv.invalid-signature").to_string();
    let outcome = fixture.reply("query", rejected.as_bytes(), "").check_credentials().await;
    assert_eq!(class(outcome), Refused(RefusalKind::Credentials));
}
