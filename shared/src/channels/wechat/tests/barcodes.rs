//! Version 2's calls: charging, querying and reversing a barcode.

use std::collections::BTreeMap;

use super::*;
use crate::signing::{hmac_sha256, keyed_string};

pub(super) const BARCODE: &str = "134567890123456789";

pub(super) fn xml(key: &str, fields: Value) -> String {
    let base = json!({ "return_code": "SUCCESS", "result_code": "SUCCESS", "mch_id": MCH_ID });
    let mut fields: BTreeMap<String, String> = serde_json::from_value(with(base, fields)).unwrap();
    fields.insert("sign".into(), hex::encode_upper(hmac_sha256(key, keyed_string(&fields, key))));
    let lines = fields.iter().map(|(name, text)| format!("<{name}><![CDATA[{text}]]></{name}>\n"));
    format!("<xml>\n{}</xml>", lines.collect::<String>())
}

pub(super) fn paid(changes: Value) -> Value {
    let paid = json!({
        "out_trade_no": NUMBER, "trade_type": "MICROPAY", "transaction_id": "4200000001",
        "total_fee": "100", "cash_fee": "90", "settlement_total_fee": "96", "openid": "oPayer",
        "time_end": "20260201003000", "attach": "", "coupon_count": "0", "novelty": " <&> ",
    });
    with(paid, changes)
}

fn failed(code: &str) -> Value {
    json!({ "result_code": "FAIL", "err_code": code, "err_code_des": "失败" })
}

impl Fixture {
    fn answering_v2(&self, fields: &Value) -> &Wechat {
        self.script.answer(response(200, xml(V2_KEY, fields.clone())));
        &self.wechat
    }
}

#[tokio::test]
async fn a_charge_is_signed_xml_with_a_deadline_that_wechat_takes() {
    let fixture = Fixture::new();
    let trade = Trade { subject: "茶 &a=<b>]]>😀".into(), ..wechat_trade(Scene::Barcode) };
    fixture.answering_v2(&paid(json!({}))).charge(&trade, BARCODE).await.unwrap();
    let sent = fixture.script.last_sent();
    let mut fields = v2::parse_xml(str::from_utf8(sent.request.body()).unwrap()).unwrap();
    assert!(v2::is_signed(&fields, V2_KEY));
    assert_eq!(fields.remove("sign").unwrap().len(), 64);
    let expected = json!({
        "appid": "wxservice", "mch_id": MCH_ID, "nonce_str": "0".repeat(32),
        "sign_type": "HMAC-SHA256", "body": "茶 &a＝<b>]]>", "out_trade_no": NUMBER,
        "total_fee": "100", "spbill_create_ip": "203.0.113.7", "auth_code": BARCODE,
        "time_expire": "20260201003245",
    });
    assert_eq!((sent.request.uri().path(), json!(fields)), ("/pay/micropay", expected));
    assert!(sent.identity.is_none());
}

#[tokio::test]
async fn a_charge_is_paid_waiting_refused_or_unknown() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Barcode));
    for (fields, expected) in [
        (paid(json!({})), Done(TradeState::Paid(receipt()))),
        (failed("USERPAYING"), Done(TradeState::Waiting)),
        (failed("NOTENOUGH"), Refused(RefusalKind::InsufficientFunds)),
        (failed("AUTHCODEEXPIRE"), Refused(RefusalKind::ExpiredBarcode)),
        (failed("AUTH_CODE_INVALID"), Refused(RefusalKind::InvalidBarcode)),
        (failed("NOTSUPORTCARD"), Refused(RefusalKind::Other)),
        (failed("SYSTEMERROR"), Unknown),
        (failed("BANKERROR"), Unknown),
        (failed("ORDERPAID"), Unknown),
        (failed("OUT_TRADE_NO_USED"), Unknown),
        (failed(""), Unknown),
        (paid(json!({ "out_trade_no": OTHER_NUMBER })), Unknown),
        (paid(json!({ "mch_id": "2" })), Unknown),
        (paid(json!({ "total_fee": "1.00" })), Unknown),
    ] {
        let outcome = fixture.answering_v2(&fields).charge(&trade, BARCODE).await;
        assert_eq!(class(outcome), expected, "{fields}");
    }
}

#[tokio::test]
async fn a_reply_that_cannot_be_believed_neither_pays_nor_declines() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Barcode));
    let good = xml(V2_KEY, paid(json!({})));
    for (status, body) in [
        (200, xml(V3_KEY, paid(json!({})))),
        (200, xml(V3_KEY, failed("NOTENOUGH"))),
        (200, "<xml><return_code>FAIL</return_code><return_msg>x</return_msg></xml>".into()),
        (200, good.replace("<xml>", "<xml><total_fee>1</total_fee>")),
        (200, good.replace("<xml>", "<xml><a><b/></a>")),
        (200, good.replace("<xml>", "<xml><a>&custom;</a>")),
        (200, good.replace("</xml>", "")),
        (200, format!("<!DOCTYPE xml>{good}")),
        (502, good),
    ] {
        fixture.script.answer(response(status, body.clone()));
        assert_eq!(class(fixture.wechat.charge(&trade, BARCODE).await), Unknown, "{body}");
    }
}

#[tokio::test]
async fn a_barcode_query_reads_the_trade_state_and_not_the_result_code() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Barcode));
    let state = |state| paid(json!({ "trade_state": state }));
    for (fields, expected) in [
        (state("SUCCESS"), Done(TradeState::Paid(receipt()))),
        (state("USERPAYING"), Done(TradeState::Waiting)),
        (state("REVOKED"), Done(TradeState::Closed(None))),
        (state(""), Unknown),
        (with(state("SUCCESS"), json!({ "out_trade_no": OTHER_NUMBER })), Unknown),
        (failed("ORDERNOTEXIST"), Done(TradeState::Absent)),
    ] {
        assert_eq!(class(fixture.answering_v2(&fields).query(&trade).await), expected, "{fields}");
    }
    assert_eq!(fixture.script.last_sent().request.uri().path(), "/pay/orderquery");
}

#[tokio::test]
async fn a_reversal_presents_the_certificate_and_is_done_only_without_a_recall() {
    let (key, certificate) = (MERCHANT.pair.serialize_pem(), MERCHANT.certificate(0xabc));
    let fixture = Fixture::with(json!({
        "private_key": BASE64_STANDARD.encode(MERCHANT.pair.serialize_der()),
        "certificate": certificate.replace('\n', ""),
    }));
    for (fields, expected) in [
        (json!({ "recall": "N" }), Done(TradeState::Closed(None))),
        (json!({ "recall": "Y" }), Unknown),
        (json!({}), Unknown),
        (failed("ORDERREVERSED"), Done(TradeState::Closed(None))),
        (failed("ORDERNOTEXIST"), Done(TradeState::Absent)),
        (with(failed("ORDERNOTEXIST"), json!({ "recall": "Y" })), Unknown),
        (failed("USERPAYING"), Unknown),
        (failed("REVERSE_EXPIRE"), Refused(RefusalKind::Other)),
    ] {
        let outcome = fixture.answering_v2(&fields).stop(&wechat_trade(Scene::Barcode)).await;
        assert_eq!(class(outcome), expected, "{fields}");
    }
    let sent = fixture.script.last_sent();
    let identity = sent.identity.unwrap();
    assert_eq!(sent.request.uri().path(), "/secapi/pay/reverse");
    assert_eq!((identity.certificate_pem, identity.private_key_pem.expose()), (certificate, &*key));
}

#[tokio::test]
async fn without_a_v2_key_no_barcode_is_sent() {
    let fixture = Fixture::with(json!({ "api_v2_key": null }));
    let outcome = fixture.wechat.charge(&wechat_trade(Scene::Barcode), BARCODE).await;
    assert_eq!(
        (class(outcome), fixture.script.sent().len()),
        (Refused(RefusalKind::Credentials), 0)
    );
}

#[tokio::test]
async fn a_reversal_declined_for_the_trades_state_is_followed_by_a_query() {
    let (fixture, trade) = (Fixture::new(), wechat_trade(Scene::Barcode));
    let state = |state| paid(json!({ "trade_state": state }));
    for (queried, expected) in [
        (state("REVOKED"), Done(TradeState::Closed(None))),
        (state("REFUND"), Refused(RefusalKind::Other)),
        (failed("SYSTEMERROR"), Unknown),
    ] {
        fixture.answering_v2(&failed("TRADE_ERROR"));
        assert_eq!(class(fixture.answering_v2(&queried).stop(&trade).await), expected, "{queried}");
    }
}
