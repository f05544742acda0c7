//! Making a request, and keeping what its answer says as evidence.

use std::net::Ipv4Addr;

use bytes::Bytes;
use feiqian_shared::form;
use feiqian_shared::money::Fen;
use feiqian_shared::signing::{keyed_string, md5_hex};
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Random;
use serde_json::Value;

use super::Caller;
use crate::evidence::{Answer, Claim, RefundRequest};
use crate::merchants::Merchant;
use crate::outside;
use crate::sim::Sim;

pub(super) struct Reply<'a> {
    sim: &'a Sim,
    merchant: &'a Merchant,
    pub(super) asked_at: Timestamp,
    /// 0 if no answer came.
    pub(super) status: u16,
    pub(super) body: String,
    /// Null unless it is JSON.
    pub(super) json: Value,
    pub(super) location: Option<String>,
}

impl Reply<'_> {
    /// Empty if there is none.
    pub(super) fn text(&self, pointer: &str) -> &str {
        self.json.pointer(pointer).and_then(Value::as_str).unwrap_or_default()
    }

    pub(super) fn record_claim(&self, order: &str, claim: Claim) {
        self.sim.record_answer(self.merchant, order, claim, self.asked_at);
    }
}

impl<'a> Caller<'a> {
    /// A GET if `body` is null.
    pub(super) async fn call(
        &self,
        target: &str,
        headers: &[(&str, &str)],
        body: &Value,
    ) -> Reply<'a> {
        self.call_from(Ipv4Addr::LOCALHOST, target, headers, body).await
    }

    pub(super) async fn call_from(
        &self,
        address: Ipv4Addr,
        target: &str,
        headers: &[(&str, &str)],
        body: &Value,
    ) -> Reply<'a> {
        let Caller { sim, merchant, .. } = *self;
        let (method, bytes) =
            if body.is_null() { ("GET", Bytes::new()) } else { ("POST", body.to_string().into()) };
        let mut request = http::Request::builder().method(method).uri(target).extension(address);
        for (name, value) in headers {
            request = request.header(*name, *value);
        }
        let (asked_at, path) = (sim.now(), target.split('?').next().unwrap());
        sim.trace.count("requests");
        sim.note(format_args!("a caller of {} sends {path} {}", merchant.id, summarize(body)));
        let response = outside::call_gateway(sim, &request.body(bytes).unwrap()).await;
        let (body, json, location) = Default::default();
        let mut reply = Reply { sim, merchant, asked_at, status: 0, body, json, location };
        if let Some(response) = response {
            reply.status = response.status().as_u16();
            reply.body = String::from_utf8_lossy(response.body()).into();
            reply.json = serde_json::from_slice(response.body()).unwrap_or_default();
            reply.location =
                response.headers().get("location").map(|it| it.to_str().unwrap().into());
        }
        sim.note(format_args!("{path} answers {} {}", reply.status, summarize(&reply.json)));
        reply
    }

    pub(super) fn ask_for_refund(&self, order: &str, refund: &(String, Fen), is_delayed: bool) {
        let (order, (reference, amount), at) = (order.into(), refund.clone(), self.sim.now());
        let request = RefundRequest { order, reference, amount, at, is_delayed };
        self.merchant.evidence().refund_requests.push(request);
    }
}

impl Sim {
    pub(crate) fn record_answer(
        &self,
        merchant: &Merchant,
        order: &str,
        claim: Claim,
        asked_at: Timestamp,
    ) {
        let (books, text) = (self.books(), format!("{claim:?}"));
        self.trace.count(text.split('(').next().unwrap());
        self.note(format_args!("TOLD of {order}: {text}"));
        let answer = Answer { order: order.into(), claim, asked_at, given_at: self.now(), books };
        merchant.evidence().answers.push(answer);
    }

    /// Draws a refund from a few names and amounts, so that many requests are repeats and some are
    /// too large.
    pub(super) fn draw_refund(&self, total: Fen) -> (String, Fen) {
        let amount = total.share(self.rng.pick(&[2_000, 3_000, 4_000, 5_000, 10_000]));
        (format!("r{amount}"), amount)
    }

    pub(super) fn nonce(&self) -> String {
        self.rng.hex(8)
    }
}

/// Adds the MD5 signature of the wallet and shop APIs to fields that are all strings.
pub(super) fn signed(mut fields: Value, key: &str) -> Value {
    fields["sign"] = md5_hex(keyed_string(pairs(&fields), key)).into();
    fields
}

pub(super) fn query(fields: &Value) -> String {
    form::encode(pairs(fields))
}

fn pairs(fields: &Value) -> impl Iterator<Item = (&String, &str)> {
    fields.as_object().unwrap().iter().map(|(name, value)| (name, value.as_str().unwrap()))
}

/// The fields that tell one request or answer from another.
fn summarize(json: &Value) -> String {
    const KEY_FIELDS: [&str; 12] = [
        "_code",
        "errcode",
        "status",
        "state",
        "type",
        "_fee",
        "refund",
        "subject",
        "operation",
        "biz_trade",
        "outcome",
        "error",
    ];
    let fields = json.as_object().into_iter().flatten();
    let words = fields.map(|(name, value)| match value {
        Value::Object(_) => summarize(value),
        _ if value == "" || value.is_null() || name == "qr_code" => String::new(),
        _ if KEY_FIELDS.iter().any(|part| name.to_lowercase().contains(part)) => {
            format!("{name}={value} ")
        }
        _ => String::new(),
    });
    words.collect()
}
