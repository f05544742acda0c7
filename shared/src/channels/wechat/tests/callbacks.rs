//! Callbacks, and the keys that verify them.

use super::*;
use crate::signing::test_keys::{AUTHORITY, expiring_params};

fn event(kind: &str, key: &str, plaintext: &Value) -> Value {
    json!({ "event_type": kind, "resource": encrypted(key, &plaintext.to_string()) })
}

fn payment(changes: Value) -> Value {
    event("TRANSACTION.SUCCESS", V3_KEY, &transaction(changes))
}

fn paid() -> Callback {
    Callback::Paid { trade_number: NUMBER.into(), receipt: receipt() }
}

impl Fixture {
    async fn receive(&self, callback: Message) -> Option<Callback> {
        self.wechat.read_callback(callback.headers(), callback.body()).await.ok()
    }

    /// Whether a payment signed like this is believed, and how many downloads that took.
    async fn believes(&self, key: &TestKey, serial: &str) -> (bool, usize) {
        let callback = self.receive(self.signed(key, serial, 200, &payment(json!({})))).await;
        (callback == Some(paid()), self.script.sent().len())
    }
}

#[tokio::test]
async fn a_signed_event_is_read_for_what_it_says() {
    let fixture = Fixture::new();
    let refund_event = |status: &str, mch_id: &str| {
        let record = refund_record(json!({ "refund_status": status, "mchid": mch_id }));
        event(&format!("REFUND.{status}"), V3_KEY, &record)
    };
    let refund = |progress| {
        let (refund_number, amount) = (REFUND_NUMBER.into(), Some(Fen::new(30)));
        let trade_number = Some(NUMBER.into());
        Some(Callback::Refund {
            trade_number,
            refund_number,
            amount,
            running_total: None,
            progress,
        })
    };
    let mismatch = |number: &str, detail: &str| {
        Some(Callback::Mismatch { number: number.into(), detail: detail.into() })
    };
    for (body, expected) in [
        (payment(json!({})), Some(paid())),
        (payment(json!({ "appid": "wxmobile" })), Some(paid())),
        (event("TRANSACTION.SUCCESS", OLD_V3_KEY, &transaction(json!({}))), Some(paid())),
        (event("TRANSACTION.SUCCESS", V2_KEY, &transaction(json!({}))), None),
        (payment(json!({ "trade_state": "NOTPAY" })), Some(Callback::Nothing)),
        (payment(json!({ "amount": null })), None),
        (
            payment(json!({ "appid": "wxother" })),
            mismatch(NUMBER, r#"a payment to mchid "1900000001" through appid "wxother""#),
        ),
        (
            payment(json!({ "mchid": "2" })),
            mismatch(NUMBER, r#"a payment to mchid "2" through appid "wxservice""#),
        ),
        (refund_event("SUCCESS", MCH_ID), refund(refunded())),
        (refund_event("ABNORMAL", MCH_ID), refund(RefundProgress::Abnormal)),
        (refund_event("CLOSED", MCH_ID), refund(RefundProgress::Closed)),
        (refund_event("SUCCESS", "2"), mismatch(REFUND_NUMBER, r#"a refund by mchid "2""#)),
        (event("COUPON.USE", V3_KEY, &json!({})), Some(Callback::Nothing)),
        (json!([]), None),
    ] {
        assert_eq!(fixture.receive(fixture.signed(&CHANNEL, KEY_ID, 200, &body)).await, expected);
    }
}

#[tokio::test]
async fn a_bad_signature_is_refused_and_costs_no_download() {
    let (fixture, body) = (Fixture::new(), payment(json!({})));
    for callback in [
        as_probe(fixture.signed(&CHANNEL, "A1", 200, &body)),
        fixture.signed(&NEXT, KEY_ID, 200, &body),
        fixture.signed(&CHANNEL, "PUB_KEY_ID_0002", 200, &body),
        fixture.signed(&CHANNEL, KEY_ID, 200, &json!({})).map(|_| body.to_string().into_bytes()),
        response(200, body.to_string()),
    ] {
        assert_eq!(fixture.receive(callback).await, None);
    }
    assert_eq!(fixture.script.sent().len(), 0);
}

#[tokio::test]
async fn a_callback_is_good_for_five_minutes_either_way() {
    for (skew_secs, expected) in [(300, Some(paid())), (301, None)] {
        let (behind, ahead) = (Fixture::new(), Fixture::new());
        ahead.script.advance(Duration::from_secs(skew_secs));
        for (sender, receiver) in [(&behind, &ahead), (&ahead, &behind)] {
            let callback = sender.signed(&CHANNEL, KEY_ID, 200, &payment(json!({})));
            assert_eq!(receiver.receive(callback).await, expected);
        }
    }
}

#[tokio::test]
async fn the_serial_chooses_among_two_certificates_and_the_public_key() {
    let fixture = Fixture::new();
    fixture.list(&[(&NEXT, "A1"), (&AUTHORITY, "0B2")]);
    assert_eq!(fixture.believes(&NEXT, "A1").await, (true, 1));
    assert_eq!(fixture.believes(&AUTHORITY, "B2").await, (true, 0));
    assert_eq!(fixture.believes(&CHANNEL, KEY_ID).await, (true, 0));
    assert_eq!(fixture.believes(&NEXT, "B2").await, (false, 0));
    assert_eq!(fixture.believes(&NEXT, "C3").await, (false, 0));
}

#[tokio::test]
async fn unknown_serials_are_rate_limited_yet_a_rotation_is_found_by_the_first_retry() {
    let fixture = Fixture::in_certificate_mode();
    fixture.list(&[(&CHANNEL, "A1")]);
    assert_eq!(fixture.believes(&NEXT, "FFFF").await, (false, 1));
    fixture.list(&[(&NEXT, "B2"), (&CHANNEL, "A1")]);
    assert_eq!(fixture.believes(&NEXT, "B2").await, (false, 0));
    fixture.script.advance(Duration::from_secs(15));
    assert_eq!(fixture.believes(&NEXT, "B2").await, (true, 1));
}

#[tokio::test]
async fn simultaneous_callbacks_share_one_download() {
    let fixture = Fixture::in_certificate_mode();
    fixture.list(&[(&CHANNEL, "A1")]);
    let copy = || fixture.receive(fixture.signed(&CHANNEL, "A1", 200, &payment(json!({}))));
    let callbacks = futures_util::future::join_all([copy(), copy(), copy()]).await;
    assert_eq!((callbacks, fixture.script.sent().len()), (vec![Some(paid()); 3], 1));
}

#[tokio::test]
async fn certificates_outlast_a_failed_refresh_but_not_their_withdrawal() {
    let fixture = Fixture::in_certificate_mode();
    fixture.list(&[(&CHANNEL, "A1")]);
    assert_eq!(fixture.believes(&CHANNEL, "A1").await, (true, 1));
    fixture.script.advance(Duration::from_hours(11));
    assert_eq!(fixture.believes(&CHANNEL, "A1").await, (true, 0));
    fixture.script.advance(Duration::from_hours(1));
    assert_eq!(fixture.believes(&CHANNEL, "A1").await, (true, 1));
    fixture.script.advance(Duration::from_mins(9));
    assert_eq!(fixture.believes(&CHANNEL, "A1").await, (true, 0));
    fixture.script.advance(Duration::from_mins(1));
    fixture.list(&[(&NEXT, "B2")]);
    assert_eq!(fixture.believes(&CHANNEL, "A1").await, (false, 1));
}

#[tokio::test]
async fn an_expired_certificate_verifies_nothing() {
    let fixture = Fixture::in_certificate_mode();
    let certificate = CHANNEL.certificate_from(&AUTHORITY, &expiring_params(1, 2026, 2, 1));
    let list = json!({ "data": [listed("A1", &certificate)] });
    fixture.script.answer(fixture.signed(&CHANNEL, "A1", 200, &list));
    assert_eq!(fixture.believes(&CHANNEL, "A1").await, (true, 1));
    fixture.script.advance(Duration::from_hours(8));
    assert_eq!(fixture.believes(&CHANNEL, "A1").await, (false, 1));
}

#[tokio::test]
async fn a_list_of_certificates_must_be_signed_by_one_of_them() {
    let fixture = Fixture::in_certificate_mode();
    let list = json!({ "data": [listed("A1", &CHANNEL.certificate(1))] });
    fixture.script.answer(fixture.signed(&NEXT, "A1", 200, &list));
    assert_eq!(fixture.believes(&CHANNEL, "A1").await, (false, 1));
}

#[tokio::test]
async fn a_refused_download_does_not_refuse_the_call_that_needed_it() {
    let (fixture, trade) = (Fixture::in_certificate_mode(), wechat_trade(Scene::Qr));
    let accepted = refund_record(json!({ "status": "PROCESSING" }));
    fixture.script.answer(fixture.signed(&CHANNEL, "A1", 200, &accepted));
    fixture.script.answer(response(401, error("SIGN_ERROR").to_string()));
    assert_eq!(class(fixture.wechat.refund(&refund(&trade)).await), Unknown);

    fixture.script.advance(Duration::from_secs(1));
    fixture.script.answer(fixture.signed(&CHANNEL, "A1", 200, &accepted));
    fixture.list(&[(&CHANNEL, "A1")]);
    assert_eq!(fixture.wechat.refund(&refund(&trade)).await, Ok(RefundProgress::Processing));
}
