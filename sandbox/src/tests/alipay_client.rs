//! An Alipay client for the tests.

use super::*;
use crate::alipay::form::Form;
use crate::crypto::signing::Verifier;

impl Fixture {
    /// A signed query string. `changes` apply to the common parameters.
    pub(super) fn alipay_query(&self, method: &str, content: Value, changes: Value) -> String {
        let common = json!({
            "app_id": self.credentials.alipay.app_id,
            "method": format!("alipay.{method}"),
            "charset": "utf-8",
            "sign_type": "RSA2",
            "timestamp": "2026-03-01 09:00:00",
            "version": "1.0",
            "notify_url": NOTIFY_URL,
            "biz_content": with(json!({ "out_trade_no": "P1" }), content).to_string(),
        });
        let mut form = Form::from_json(&with(common, changes));
        form.set("sign", &MERCHANT_KEY.sign(&form.signed_bytes(|_, _| true)));
        form.encode()
    }

    pub(super) fn gateway(&self, query: &str) -> Response {
        self.get(&format!("/gateway.do?{query}"))
    }

    /// The node of the reply, whose signature is checked.
    pub(super) fn alipay(&self, method: &str, content: Value) -> Value {
        let reply = self.gateway(&self.alipay_query(method, content, json!({})));
        assert!(is_signed(&reply, &self.credentials.alipay.alipay_public_key));
        json_of(raw_node(&reply).as_bytes())
    }

    /// The node of the reply to a call with further common parameters.
    pub(super) fn alipay_with(&self, method: &str, content: Value, common: Value) -> Value {
        json_of(raw_node(&self.gateway(&self.alipay_query(method, content, common))).as_bytes())
    }

    /// The notifications sent since callbacks were last taken, with their signatures checked.
    pub(super) fn alipay_notifications(&self) -> Vec<Form> {
        self.advance(0);
        self.take_callbacks().iter().map(|request| self.verified(request.body())).collect()
    }

    pub(super) fn verified(&self, encoded: &[u8]) -> Form {
        let form = Form::parse(encoded, b"");
        let message = form.signed_bytes(|name, _| !matches!(name, "sign" | "sign_type"));
        let key = Verifier::parse(&self.credentials.alipay.alipay_public_key).unwrap();
        assert!(key.accepts(&message, &form.text("sign")));
        form
    }
}

pub(super) fn order(changes: Value) -> Value {
    with(json!({ "total_amount": "50.00", "subject": "茶 VIP+ 100%" }), changes)
}

pub(super) fn raw_node(reply: &Response) -> &str {
    let (_, rest) = text_of(reply).split_once("_response\":").unwrap();
    &rest[..=rest[..rest.len() - 1].rfind('}').unwrap()]
}

pub(super) fn is_signed(reply: &Response, public_pem: &str) -> bool {
    let sign = wire::text(&json_of(reply.body()), "sign").to_owned();
    Verifier::parse(public_pem).unwrap().accepts(raw_node(reply).as_bytes(), &sign)
}
