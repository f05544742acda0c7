//! A caller of the v1 API that sends bracketed forms, as Stripe's SDKs do.

use feiqian_shared::merchants::Webhook;
use feiqian_shared::secret::Secret;
use serde_json::{Value, json};

use crate::harness::{Call, Client, Merchant, Reply, System};
use crate::wallet::client::with;

pub(crate) const PHONE: &str = "Mozilla/5.0 (iPhone) Mobile";

#[derive(Clone)]
pub(crate) struct V1 {
    client: Client,
    key: &'static str,
}

impl V1 {
    pub(crate) fn demo(client: &Client) -> V1 {
        V1 { client: client.clone(), key: "demo-key" }
    }

    pub(crate) fn other(client: &Client) -> V1 {
        V1 { client: client.clone(), key: "other-key" }
    }

    pub(crate) fn post(&self, path: &str, fields: &Value) -> Call {
        self.client.post(&format!("/v1/{path}")).bearer(self.key).form(&bracketed("", fields))
    }

    pub(crate) fn read(&self, target: &str) -> Call {
        self.client.get(&format!("/v1/{target}")).bearer(self.key)
    }

    pub(crate) async fn get(&self, target: &str) -> Value {
        self.read(target).await.ok()
    }

    /// The object as it is now.
    pub(crate) async fn again(&self, object: &Value) -> Value {
        self.get(&path_of(object)).await
    }

    pub(crate) fn act(&self, object: &Value, action: &str, fields: &Value) -> Call {
        self.post(&format!("{}/{action}", path_of(object)), fields)
    }

    pub(crate) async fn session(&self, more: Value) -> Value {
        self.post("checkout/sessions", &with(session_fields(), more)).await.ok()
    }

    /// An intent of 1000 fen.
    pub(crate) fn intent(&self, more: Value) -> Call {
        self.post("payment_intents", &with(json!({ "amount": 1000, "currency": "cny" }), more))
    }

    pub(crate) fn confirmed(&self, wallet: &str, options: Value) -> Call {
        self.intent(with(method(wallet, options), json!({ "confirm": true })))
    }

    /// Paid at Alipay, whose refunds succeed at once.
    pub(crate) async fn paid_intent(&self) -> Value {
        let intent = self.confirmed("alipay", json!({ "client": "qr" })).await.ok();
        self.client.pay(handle(&intent)).await;
        self.again(&intent).await
    }

    pub(crate) fn refund(&self, intent: &Value, more: Value) -> Call {
        self.post("refunds", &with(json!({ "payment_intent": intent["id"] }), more))
    }

    /// The types of all events, oldest first.
    pub(crate) async fn event_types(&self) -> Vec<String> {
        let events = self.get("events?limit=100").await;
        items(&events)
            .iter()
            .rev()
            .map(|event| event["type"].as_str().unwrap().to_owned())
            .collect()
    }
}

/// Two teas of 1500 fen.
pub(crate) fn session_fields() -> Value {
    json!({ "mode": "payment", "line_items": [line("Tea", 1500, 2)] })
}

pub(crate) fn line(name: &str, fen: u64, quantity: u64) -> Value {
    json!({ "quantity": quantity, "price_data": { "currency": "cny", "unit_amount": fen, "product_data": { "name": name } } })
}

pub(crate) fn method(wallet: &str, options: Value) -> Value {
    json!({ "payment_method_data": { "type": wallet }, "payment_method_options": { wallet: options } })
}

pub(crate) fn next_action(intent: &Value) -> &Value {
    &intent["next_action"]
        [intent["next_action"]["type"].as_str().unwrap_or_else(|| panic!("{intent}"))]
}

/// What the sandbox's payer needs in order to pay.
pub(crate) fn handle(intent: &Value) -> Value {
    let action = next_action(intent);
    let text =
        ["data", "native_data", "url"].iter().map(|name| &action[name]).find(|it| it.is_string());
    text.unwrap_or(action).clone()
}

pub(crate) fn items(list: &Value) -> &[Value] {
    list["data"].as_array().unwrap()
}

pub(crate) fn id(object: &Value) -> &str {
    object["id"].as_str().unwrap()
}

/// An error's code and parameter.
#[track_caller]
pub(crate) fn refusal(reply: &Reply, status: u16) -> (String, String) {
    let error = &reply.expect(status)["error"];
    let text = |name: &str| error[name].as_str().unwrap_or_default().to_owned();
    assert!(!text("message").is_empty() && !text("type").is_empty(), "{error}");
    (text("code"), text("param"))
}

/// Gives `demo` a webhook for all events, with the secret `whsec_test`.
pub(crate) async fn add_webhook(system: &System) -> Merchant {
    let server = system.merchant_server("").await;
    let webhook = Webhook {
        url: server.url.clone(),
        secret: Secret::new("whsec_test").into(),
        events: None,
        api_version: None,
    };
    crate::changes::apply(system, |config| {
        config["merchants"]["demo"]["webhooks"] = json!([webhook])
    })
    .await;
    server
}

fn path_of(object: &Value) -> String {
    format!("{}s/{}", object["object"].as_str().unwrap().replace('.', "/"), id(object))
}

fn bracketed(name: &str, value: &Value) -> Vec<(String, String)> {
    let within =
        |key: &str| if name.is_empty() { key.to_owned() } else { format!("{name}[{key}]") };
    match value {
        Value::Object(fields) => {
            fields.iter().flat_map(|(key, it)| bracketed(&within(key), it)).collect()
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .flat_map(|(index, it)| bracketed(&within(&index.to_string()), it))
            .collect(),
        Value::String(text) => vec![(name.into(), text.clone())],
        other => vec![(name.into(), other.to_string())],
    }
}
