//! The answers that the sandbox never gives, and the signatures.

use std::sync::Arc;

use async_trait::async_trait;
use http::HeaderMap;
use serde_json::{Value, json};

use super::reply::doubt;
use super::{Shouqianba, ShouqianbaAccount, Signer, TerminalKeys, Vendor};
use crate::channels::testing::{self, Class, NUMBER, OTHER_NUMBER, Script, class, response, with};
use crate::channels::{Callback, Channel};
use crate::error::{Error, Result};
use crate::model::{ChannelId, RefundProgress, RefusalKind, Scene, Till, Trade, TradeState};
use crate::money::Fen;
use crate::secret::Secret;
use crate::signing::hmac_sha256;
use crate::signing::test_keys::CHANNEL;

/// Terminal `T1` has the key `old`, and `new` once that is rejected.
struct Keys;

#[async_trait]
impl TerminalKeys for Keys {
    async fn signer(&self, _: &Vendor, terminal: &str, bad: Option<&Signer>) -> Result<Signer> {
        let key = Secret::new(if bad.is_some() { "new" } else { "old" });
        let signer = (terminal == "T1").then(|| Signer { sn: "100".into(), key });
        signer.ok_or(Error::Unavailable("the table is down".into()))
    }

    async fn terminal_of(&self, _: &Vendor, number: &str) -> Result<Option<String>> {
        Ok((number == NUMBER).then(|| "100".into()))
    }
}

fn client(answers: &[Value]) -> (Shouqianba, Arc<Script>) {
    let account = ShouqianbaAccount {
        vendor_sn: "91800000".into(),
        vendor_key: Secret::new("vendor-key"),
        vendor_app_id: "app".into(),
        merchant_id: "merchant".into(),
        public_key: CHANNEL.certificate(1),
        base_url: Some("http://127.0.0.1:1".into()),
        store_api: None,
        store_api_url: None,
    };
    let script = Script::new();
    for answer in answers {
        script.answer(response(200, answer.to_string()));
    }
    let url = "https://pay.example/webhooks/shouqianba/demo".into();
    (Shouqianba::new(&account, url, Arc::new(Keys), script.world()).unwrap(), script)
}

fn trade_at(terminal: &str) -> Trade {
    let mut trade = testing::trade(ChannelId::Shouqianba, Scene::Barcode);
    let (terminal, operator) = (terminal.into(), "Kan".into());
    trade.context.till =
        Some(Till { terminal, operator, payway: None, extras: Default::default() });
    trade
}

fn business(result: &str, error: &str, data: Value) -> Value {
    let response = json!({ "result_code": result, "error_code": error, "data": data });
    json!({ "result_code": "200", "biz_response": response })
}

fn outer(result: &str, error: &str) -> Value {
    json!({ "result_code": result, "error_code": error })
}

#[test]
fn a_request_is_signed_with_the_md5_of_its_body_and_key() {
    let key = Secret::new("0123456789abcdef0123456789abcdef");
    let body = r#"{"terminal_sn":"10298371039","client_sn":"A1_0001"}"#;
    let header = Signer { sn: "10298371039".into(), key }.authorization(body);
    assert_eq!(header, "10298371039 3fe13a563c0f788fbc089fb288f01922");
}

#[tokio::test]
async fn only_a_definite_no_fails_a_charge() {
    let another = json!({ "client_sn": OTHER_NUMBER, "total_amount": "100" });
    for (answer, expected) in [
        (business("PAY_FAIL", "TRADE_TIMEOUT", json!({})), Class::Refused(RefusalKind::TimedOut)),
        (outer("400", "INVALID_PARAMS"), Class::Refused(RefusalKind::Other)),
        (outer("500", "UNKNOWN_SYSTEM_ERROR"), Class::Unknown),
        (business("PAY_FAIL_ERROR", "TRADE_FAILED", json!({})), Class::Unknown),
        (business("PAY_FAIL_IN_PROGRESS", "TRADE_FAILED", json!({})), Class::Unknown),
        (business("FAIL", "CLIENT_SN_CONFLICT", Value::Null), Class::Unknown),
        (business("PAY_SUCCESS", "", Value::Null), Class::Unknown),
        (business("PAY_SUCCESS", "", another), Class::Unknown),
        (json!([]), Class::Unknown),
        (business("FAIL", "EP999", Value::Null), Class::Unknown),
        (business("PAY_FAIL", "EP999", Value::Null), Class::Unknown),
        (
            business("PAY_FAIL", "EP999", json!({ "status": "FAIL_CANCELED" })),
            Class::Refused(RefusalKind::Other),
        ),
    ] {
        let (client, _) = client(std::slice::from_ref(&answer));
        assert_eq!(class(client.charge(&trade_at("T1"), "13").await), expected, "{answer}");
    }
}

#[tokio::test]
async fn a_rejected_key_is_reloaded_once() {
    let waiting = business("PAY_IN_PROGRESS", "", Value::Null);
    let (client, script) = client(&[outer("400", "ILLEGAL_SIGN"), waiting]);
    assert_eq!(client.charge(&trade_at("T1"), "13").await, Ok(TradeState::Waiting));
    let request = script.last_sent().request;
    let signer = Signer { sn: "100".into(), key: Secret::new("new") };
    let expected = signer.authorization(std::str::from_utf8(request.body()).unwrap());
    assert_eq!(request.headers()["authorization"], expected);
}

#[tokio::test]
async fn without_a_key_a_charge_is_refused_and_a_refund_stays_open() {
    let ((client, script), trade) = (client(&[]), trade_at("T2"));
    assert_eq!(class(client.charge(&trade, "13").await), Class::Refused(RefusalKind::Other));
    assert_eq!(class(client.refund(&testing::refund(&trade)).await), Class::Unknown);
    assert!(script.sent().is_empty());
}

#[tokio::test]
async fn a_refund_is_confirmed_by_its_own_number_and_denied_by_what_is_left() {
    let succeeded = Class::Done(RefundProgress::Succeeded { refund_id: None, refunded_at: None });
    let short = &testing::REFUND_NUMBER[10..];
    let own = &*format!("{}-{short}", testing::NUMBER);
    let outside = &*format!("{}-9001", testing::NUMBER);
    for (net, status, latest, expected) in [
        ("50", "SUCCESS", own, succeeded.clone()),
        ("10", "SUCCESS", short, succeeded),
        ("90", "SUCCESS", own, Class::Done(RefundProgress::OtherAmount(Fen::new(10)))),
        ("80", "SUCCESS", "another", Class::Done(RefundProgress::Absent)),
        ("80", "FAIL_CANCELED", own, Class::Done(RefundProgress::Absent)),
        ("50", "SUCCESS", "another", Class::Done(RefundProgress::Indistinct)),
        ("50", "FAIL_CANCELED", own, Class::Done(RefundProgress::Indistinct)),
        ("50", "IN_PROG", own, Class::Unknown),
        ("80", "REFUND_ERROR", own, Class::Done(RefundProgress::InDoubt(doubt("REFUND_ERROR")))),
        ("50", "FAIL_IO_1", own, Class::Done(RefundProgress::InDoubt(doubt("FAIL_IO_1")))),
        ("80", "REFUND_ERROR", outside, Class::Done(RefundProgress::Indistinct)),
        ("50", "SUCCESS", outside, Class::Done(RefundProgress::Indistinct)),
    ] {
        let order = json!({
            "net_amount": net, "status": status, "order_status": "PARTIAL_REFUNDED", "client_tsn": latest,
        });
        let ((client, _), trade) = (client(&[business("SUCCESS", "", order)]), trade_at("T1"));
        let mut refund = testing::refund(&trade);
        refund.refunded_besides = Fen::new(20);
        assert_eq!(class(client.query_refund(&refund).await), expected, "{net} {status} {latest}");
    }
}

#[tokio::test]
async fn a_new_key_is_found_at_either_level() {
    let flat = json!({ "result_code": "200", "biz_response": { "terminal_key": "k" } });
    let (client, _) = client(&[flat, business("SUCCESS", "", json!({ "terminal_key": "k" }))]);
    let signer = Signer { sn: "100".into(), key: Secret::new("old") };
    for _ in 0..2 {
        assert_eq!(client.vendor.check_in(&signer, "till").await.unwrap().expose(), "k");
    }
}

#[tokio::test]
async fn a_notification_counts_only_if_signed_and_about_our_own_terminal() {
    let (client, _) = client(&[]);
    let paid = json!({
        "client_sn": NUMBER, "terminal_sn": "100", "order_status": "PAID", "total_amount": 100,
        // As the first release made it, for pre-orders that are still open.
        "reflect": hex::encode(hmac_sha256("vendor-key", format!("reflect|100|{NUMBER}"))),
    });
    for (changes, prefix, expected) in [
        (json!({}), "", "paid"),
        (json!({}), "100 ", "paid"),
        (json!({}), "AAAA", "refused"),
        (json!({ "terminal_sn": "200" }), "", "mismatch"),
        (json!({ "terminal_sn": null }), "", "paid"),
        (json!({ "terminal_sn": null, "reflect": "00" }), "", "claimed"),
        (json!({ "reflect": "00" }), "", "claimed"),
        (json!({ "client_sn": OTHER_NUMBER }), "", "claimed"),
        (json!({ "reflect": null }), "", "ask"),
        (json!({ "order_status": "PAY_CANCELED" }), "", "ask"),
        (json!({ "order_status": "PAY_ERROR", "status": "ERROR_RECOVERY" }), "", "ask"),
    ] {
        let body = with(paid.clone(), changes).to_string();
        let header = format!("{prefix}{}", CHANNEL.private.sign(&body)).parse().unwrap();
        let headers = HeaderMap::from_iter([(http::header::AUTHORIZATION, header)]);
        let read = match client.read_callback(&headers, body.as_bytes()).await {
            Ok(Callback::Paid { .. }) => "paid",
            Ok(Callback::Mismatch { .. }) => "mismatch",
            Ok(Callback::Unverified { claims_payment: true, .. }) => "claimed",
            Ok(_) => "ask",
            Err(_) => "refused",
        };
        assert_eq!(read, expected, "{prefix}{body}");
    }
}
