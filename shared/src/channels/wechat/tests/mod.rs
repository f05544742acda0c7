//! The WeChat Pay client against scripted replies.

mod barcodes;
mod callbacks;
mod fuzz;
mod orders;
mod settings;
mod vectors;

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use super::*;
use crate::channels::testing::Class::{Done, Refused, Unknown};
use crate::channels::testing::*;
use crate::model::{ChannelId, Receipt, RefusalKind};
use crate::money::Fen;
use crate::signing::aead;
use crate::signing::test_keys::{CHANNEL, MERCHANT, NEXT, TestKey};
use crate::world::Clock;

const MCH_ID: &str = "1900000001";
const KEY_ID: &str = "PUB_KEY_ID_0001";
const V3_KEY: &str = "current-v3-key-0123456789abcdefg";
const OLD_V3_KEY: &str = "earlier-v3-key-0123456789abcdefg";
const V2_KEY: &str = "the-v2-key-0123456789abcdefghijk";

fn account(changes: Value) -> WechatAccount {
    let account = json!({
        "mch_id": MCH_ID, "app_id": "wxservice", "mobile_app_id": "wxmobile",
        "app_secret": "app secret", "serial_no": "0ABC",
        "private_key": MERCHANT.pair.serialize_pem(), "api_v3_key": [V3_KEY, OLD_V3_KEY],
        "public_key_id": KEY_ID, "public_key": CHANNEL.pair.public_key_pem(),
        "api_v2_key": V2_KEY, "certificate": MERCHANT.certificate(0xabc),
        "base_url": "http://127.0.0.1:1/",
    });
    serde_json::from_value(with(account, changes)).unwrap()
}

struct Fixture {
    wechat: Wechat,
    script: Arc<Script>,
}

impl Fixture {
    fn new() -> Fixture {
        Fixture::with(json!({}))
    }

    fn in_certificate_mode() -> Fixture {
        Fixture::with(json!({ "public_key_id": null, "public_key": null }))
    }

    fn with(changes: Value) -> Fixture {
        let script = Script::new();
        let (paid, refunded) = ("https://pay.example/paid", "https://pay.example/refunded");
        let wechat = Wechat::new(&account(changes), paid.into(), refunded.into(), script.world());
        Fixture { wechat: wechat.unwrap(), script }
    }

    /// A reply or a callback as WeChat would sign it now. A null is an empty body.
    fn signed(&self, key: &TestKey, serial: &str, status: u16, body: &Value) -> Message {
        let body = if body.is_null() { String::new() } else { body.to_string() };
        let secs = self.script.now().secs();
        http::Response::builder()
            .status(status)
            .header("Wechatpay-Timestamp", secs)
            .header("Wechatpay-Nonce", "nonce")
            .header("Wechatpay-Serial", serial)
            .header("Wechatpay-Signature", key.private.sign(format!("{secs}\nnonce\n{body}\n")))
            .body(body.into_bytes())
            .unwrap()
    }

    /// Queues a reply signed with the public key.
    fn answering(&self, status: u16, body: &Value) -> &Wechat {
        self.script.answer(self.signed(&CHANNEL, KEY_ID, status, body));
        &self.wechat
    }

    /// Queues a list of certificates, signed with the first.
    fn list(&self, certificates: &[(&TestKey, &str)]) {
        let data = certificates.iter().map(|(key, serial)| listed(serial, &key.certificate(1)));
        let (key, serial) = certificates[0];
        self.script.answer(self.signed(key, serial, 200, &json!({ "data": Vec::from_iter(data) })));
    }

    fn sent_json(&self) -> (String, Value) {
        let request = self.script.last_sent().request;
        (request.uri().path().to_owned(), serde_json::from_slice(request.body()).unwrap())
    }
}

type Message = http::Response<Vec<u8>>;

fn as_probe(mut message: Message) -> Message {
    message.headers_mut().insert("Wechatpay-Signature", "WECHATPAY/SIGNTEST/x".parse().unwrap());
    message
}

fn encrypted(key: &str, plaintext: &str) -> Value {
    let sealed = aead::seal(key.as_bytes(), b"twelve bytes", b"context", plaintext.as_bytes());
    let ciphertext = BASE64_STANDARD.encode(sealed.unwrap());
    json!({ "ciphertext": ciphertext, "nonce": "twelve bytes", "associated_data": "context" })
}

fn listed(serial: &str, certificate: &str) -> Value {
    json!({ "serial_no": serial, "encrypt_certificate": encrypted(V3_KEY, certificate) })
}

fn error(code: &str) -> Value {
    json!({ "code": code, "message": "失败", "detail": { "value": 135 } })
}

fn wechat_trade(scene: Scene) -> Trade {
    trade(ChannelId::Wechat, scene)
}

/// A payment of 100, of which 10 by a coupon.
fn transaction(changes: Value) -> Value {
    let transaction = json!({
        "appid": "wxservice", "mchid": MCH_ID, "out_trade_no": NUMBER, "trade_state": "SUCCESS",
        "transaction_id": "4200000001", "success_time": "2026-02-01T00:30:00+08:00",
        "payer": { "openid": "oPayer" }, "amount": { "total": 100, "payer_total": 90 },
        "promotion_detail": [{ "amount": 4, "type": "NOCASH" }, { "amount": 6, "type": "CASH" }],
    });
    with(transaction, changes)
}

fn receipt() -> Receipt {
    Receipt {
        transaction_id: "4200000001".into(),
        total: Fen::new(100),
        cash: Some(Fen::new(90)),
        settled: Some(Fen::new(96)),
        payer_id: Some("oPayer".into()),
        paid_at: Some(start()),
        ..Receipt::default()
    }
}

fn refund_record(changes: Value) -> Value {
    let record = json!({
        "out_trade_no": NUMBER, "out_refund_no": REFUND_NUMBER, "refund_id": "5030000001",
        "success_time": "2026-02-01T00:30:00+08:00",
        "amount": { "total": 100, "refund": 30, "payer_refund": 27 },
    });
    with(record, changes)
}

fn refunded() -> RefundProgress {
    RefundProgress::Succeeded { refund_id: Some("5030000001".into()), refunded_at: Some(start()) }
}
