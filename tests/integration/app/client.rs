//! An app's server. It builds each signed string itself, so that a bug in the gateway's signing is
//! not repeated here.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use feiqian_shared::signing::{hmac_sha1, md5_hex};
use serde_json::{Value, json};

use crate::harness::{Call, Client};

pub(crate) type Form = BTreeMap<String, String>;

#[derive(Clone, Copy)]
pub(crate) struct App {
    pub(crate) id: &'static str,
    pub(crate) secret: &'static str,
    pub(crate) api_key: &'static str,
}

pub(crate) const DEMO: App =
    App { id: "demo0000000000000000000000000001", secret: "demo-app-secret", api_key: "demo-key" };
pub(crate) const OTHER: App = App {
    id: "other000000000000000000000000001",
    secret: "other-app-secret",
    api_key: "other-key",
};

impl App {
    /// Adds `X-U` and the merchant's API key.
    pub(crate) fn keyed(self, call: Call) -> Call {
        call.header("X-U", self.id).bearer(self.api_key)
    }

    /// Adds the four headers. `target` is `METHOD|path`, and `tail` whatever follows the nonce.
    pub(crate) fn signed(
        self,
        call: Call,
        target: &str,
        time: i64,
        nonce: &str,
        tail: &str,
    ) -> Call {
        let string = format!("{target}|{}|{time}|{nonce}{tail}", self.id);
        let signature = hex::encode(hmac_sha1(self.secret, string));
        let call = call.header("X-U", self.id).header("X-T", &time.to_string());
        call.header("X-R", nonce).header("X-S", &signature)
    }

    /// A payment request's required fields, with `more` over them.
    pub(crate) fn order(self, number: &str, pay_type: &str, fee: u64, more: Value) -> Value {
        merged(
            json!({"appId": self.id, "appOrderNo": number, "payType": pay_type, "fee": fee}),
            more,
        )
    }

    pub(crate) fn dopay(self, client: &Client, order: &Value) -> Call {
        self.keyed(client.post("/api/v1/dopay")).json(order)
    }

    /// Signed, unless `order` has a `sign` of its own.
    pub(crate) fn web_dopay(self, client: &Client, order: &Value) -> Call {
        let signed = ["appId", "appOrderNo", "payType", "fee"].map(|name| text(&order[name]));
        let sign = md5_hex(signed.concat() + self.secret).to_uppercase();
        client.get("/web/dopay").query(&form_of(&merged(json!({ "sign": sign }), order.clone())))
    }

    pub(crate) fn refund(self, client: &Client, order: &str, refund: &str, fee: u64) -> Call {
        let body = json!({ "appOrderNo": order, "appOrderRefundNo": refund, "fee": fee });
        self.keyed(client.post("/api/v1/refund")).json(&body)
    }

    pub(crate) fn refund_query(self, client: &Client, id: &Value) -> Call {
        self.keyed(client.get(&format!("/api/v1/refundQuery/{}", text(id))))
    }

    pub(crate) fn query(self, client: &Client, order: &str) -> Call {
        let order = feiqian_shared::form::escape(order);
        self.keyed(client.get(&format!("/api/v1/query/{order}")))
    }

    /// A notification's fields, whose `sign` must be good.
    #[track_caller]
    pub(crate) fn verified(self, mut fields: Form) -> Form {
        let shown = fields.remove("sign").unwrap();
        let filled = fields.iter().filter(|(_, value)| !value.is_empty());
        let string: String = filled.map(|(name, value)| format!("{name}={value}&")).collect();
        assert_eq!(shown, md5_hex(format!("{string}key={}", self.secret)), "{string}");
        fields
    }

    /// The fields inside `param`. Both signatures must be good.
    #[track_caller]
    pub(crate) fn decode_param(self, outer: &Form) -> Form {
        assert_eq!(outer["sign"], md5_hex(format!("{}{}", outer["param"], self.secret)));
        assert!(!outer["param"].contains(['+', ' ']));
        let json = BASE64_STANDARD.decode(outer["param"].replace("GT680", "+")).unwrap();
        self.verified(form_of(&serde_json::from_slice(&json).unwrap()))
    }
}

/// The `data` of a reply that must be a success.
#[track_caller]
pub(crate) fn data(reply: &crate::harness::Reply) -> Value {
    let envelope = reply.ok();
    assert_eq!((&envelope["status"], &envelope["message"]), (&json!(0), &Value::Null));
    envelope["data"].clone()
}

/// The payment handle in `payData`, which the sandbox's `pay` control takes.
pub(crate) fn handle(launched: &Value) -> String {
    let pay_data = &launched["payData"];
    text(pay_data.get("orderString").unwrap_or(pay_data))
}

pub(crate) fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

pub(crate) fn form_of(object: &Value) -> Form {
    object.as_object().unwrap().iter().map(|(name, value)| (name.clone(), text(value))).collect()
}

pub(crate) fn query_of(url: &str) -> Form {
    url::Url::parse(url).unwrap().query_pairs().into_owned().collect()
}

pub(crate) fn merged(mut base: Value, more: Value) -> Value {
    base.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    base
}
