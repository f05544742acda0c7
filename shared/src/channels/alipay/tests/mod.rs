//! The Alipay client against scripted replies.

mod calls;
mod fuzz;
mod keys;
mod notifications;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::*;
use crate::channels::testing::Class::{Done, Refused, Unknown};
use crate::channels::testing::*;
use crate::form;
use crate::model::{ChannelId, Receipt, RefusalKind};
use crate::money::Fen;
use crate::signing::sorted_pairs;
use crate::signing::test_keys::{CHANNEL, MERCHANT, NEXT, TestKey};

const APP_ID: &str = "2021000000000001";
const SELLER_ID: &str = "2088000000000001";
const NOTIFY_URL: &str = "https://pay.example/alipay";

fn account(changes: Value) -> AlipayAccount {
    let account = json!({
        "app_id": APP_ID, "seller_id": SELLER_ID, "private_key": MERCHANT.pair.serialize_pem(),
        "alipay_public_key": CHANNEL.pair.public_key_pem(), "base_url": "http://127.0.0.1:1",
    });
    serde_json::from_value(with(account, changes)).unwrap()
}

struct Fixture {
    alipay: Alipay,
    script: Arc<Script>,
}

impl Fixture {
    fn new() -> Fixture {
        Fixture::with(json!({}))
    }

    fn with(changes: Value) -> Fixture {
        let script = Script::new();
        let alipay = Alipay::new(&account(changes), NOTIFY_URL.into(), script.world()).unwrap();
        Fixture { alipay, script }
    }

    /// Queues a reply to `alipay.trade.{method}`, with `rest` after the node.
    fn reply(&self, method: &str, node: &[u8], rest: &str) -> &Alipay {
        let head = format!("{{\"alipay_trade_{method}_response\":");
        self.script.answer(response(200, [head.as_bytes(), node, rest.as_bytes(), b"}"].concat()));
        &self.alipay
    }

    fn answering(&self, method: &str, node: &Value) -> &Alipay {
        let node = node.to_string().replace('/', "\\/");
        self.reply(method, node.as_bytes(), &sign_member(&CHANNEL, node.as_bytes()))
    }

    /// The last request's parameters, from its URL and its body.
    fn sent(&self) -> Value {
        let request = self.script.last_sent().request;
        let (query, body) = (request.uri().query().unwrap(), str::from_utf8(request.body()));
        assert!(query.contains("charset=utf-8") && !query.contains("biz_content"));
        verified(&format!("{query}&{}", body.unwrap()))
    }

    async fn receive(&self, body: impl AsRef<[u8]>) -> Option<Callback> {
        self.alipay.read_callback(&http::HeaderMap::new(), body.as_ref()).await.ok()
    }
}

fn sign_member(key: &TestKey, node: &[u8]) -> String {
    format!(",\"sign\":\"{}\"", key.private.sign(node))
}

/// A request's parameters, once the app's signature on them is found good.
fn verified(query: &str) -> Value {
    let mut parameters: BTreeMap<_, _> = form_urlencoded::parse(query.as_bytes()).collect();
    let sign = parameters.remove("sign").unwrap();
    assert!(MERCHANT.private.public_key().verify(sorted_pairs(&parameters), &sign));
    let content: Value = serde_json::from_str(&parameters["biz_content"]).unwrap();
    with(json!(parameters), json!({ "biz_content": content }))
}

fn alipay_trade(scene: Scene) -> Trade {
    trade(ChannelId::Alipay, scene)
}

fn success(changes: Value) -> Value {
    with(json!({ "code": "10000", "msg": "Success", "out_trade_no": NUMBER }), changes)
}

fn failure(code: &str, sub_code: &str) -> Value {
    json!({ "code": code, "msg": "Business Failed", "sub_code": sub_code, "sub_msg": "失败 {\"}" })
}

/// A payment of 1.00, of which 0.10 by a coupon.
fn payment(changes: Value) -> Value {
    let payment = json!({
        "out_trade_no": NUMBER, "trade_no": "2026020122001", "trade_status": "TRADE_SUCCESS",
        "total_amount": "1.00", "buyer_pay_amount": "0.90", "receipt_amount": "0.96",
        "buyer_open_id": "payer", "buyer_logon_id": "138****00",
        "gmt_payment": "2026-02-01 00:30:00",
    });
    with(payment, changes)
}

fn receipt() -> Receipt {
    Receipt {
        transaction_id: "2026020122001".into(),
        total: Fen::new(100),
        cash: Some(Fen::new(90)),
        settled: Some(Fen::new(96)),
        payer_id: Some("payer".into()),
        payer_login: Some("138****00".into()),
        payway: None,
        refunded: None,
        paid_at: Some(start()),
    }
}

fn refunded() -> RefundProgress {
    RefundProgress::Succeeded { refund_id: None, refunded_at: Some(start()) }
}

fn paid() -> Option<Callback> {
    Some(Callback::Paid { trade_number: NUMBER.into(), receipt: receipt() })
}

fn notification(key: &TestKey, changes: Value) -> String {
    let base = payment(json!({ "app_id": APP_ID, "seller_id": SELLER_ID, "charset": "utf-8" }));
    let fields: BTreeMap<String, String> = serde_json::from_value(with(base, changes)).unwrap();
    let sign = form::escape(&key.private.sign(sorted_pairs(&fields)));
    format!("sign={sign}&{}&sign_type=RSA2", form::encode(fields).replace("%20", "+"))
}
