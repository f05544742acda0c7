//! A business system that calls the wallet API, signing with its own code and not the gateway's.

use std::collections::BTreeMap;

use md5::{Digest, Md5};
use serde_json::{Value, json};

use crate::harness::{Call, Client};

pub(crate) type Parameters = BTreeMap<String, String>;

pub(crate) const ACKNOWLEDGEMENT: &str = r#"{"return_code": "SUCCESS", "return_msg": ""}"#;

/// The MD5 signature of the wallet and shop APIs.
pub(crate) fn sign(parameters: &Parameters, key: &str) -> String {
    let signed = parameters.iter().filter(|(name, value)| *name != "sign" && !value.is_empty());
    let text: String = signed.map(|(name, value)| format!("{name}={value}&")).collect();
    hex::encode_upper(Md5::digest(format!("{text}key={key}")))
}

/// `base` with `changes` laid over it.
pub(crate) fn with(mut base: Value, changes: Value) -> Value {
    base.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    base
}

/// A JSON object as text parameters. A null is left out.
pub(crate) fn parameters(fields: &Value) -> Parameters {
    let present = fields.as_object().unwrap().iter().filter(|(_, value)| !value.is_null());
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    present.map(|(name, value)| (name.clone(), text(value))).collect()
}

fn unique() -> String {
    format!("N{}", fastrand::u64(..))
}

pub(crate) fn account() -> Value {
    json!({ "account_type": "funshion", "account_id": "jiangxu" })
}

#[derive(Clone)]
pub(crate) struct Wallet {
    client: Client,
    code: &'static str,
    key: &'static str,
    callback_url: String,
}

impl Wallet {
    /// Until told otherwise, its notifications go to the gateway's own health check.
    pub(crate) fn new(client: &Client, code: &'static str, key: &'static str) -> Wallet {
        let callback_url = format!("{}/healthz", client.url);
        Wallet { client: client.clone(), code, key, callback_url }
    }

    pub(crate) fn demo(client: &Client) -> Wallet {
        Wallet::new(client, "game", "987654321")
    }

    pub(crate) fn other(client: &Client) -> Wallet {
        Wallet::new(client, "other", "other-wallet-key")
    }

    pub(crate) fn notifying(self, callback_url: &str) -> Wallet {
        Wallet { callback_url: callback_url.into(), ..self }
    }

    /// Adds the system parameters that `fields` does not set or null, `sign` among them.
    pub(crate) fn signed(&self, service: &str, fields: Value) -> Parameters {
        let system = json!({
            "api_service_code": service, "v": "1.0", "client_code": self.code, "nonce_str": unique(),
        });
        let fields = with(system, fields);
        parameters(&with(json!({ "sign": sign(&parameters(&fields), self.key) }), fields))
    }

    pub(crate) fn request(&self, service: &str, fields: Value) -> Call {
        self.client.get("/trade/api").query(&self.signed(service, fields))
    }

    pub(crate) async fn call(&self, service: &str, fields: Value) -> Value {
        self.request(service, fields).await.ok()
    }

    /// A call that must succeed.
    pub(crate) async fn done(&self, service: &str, fields: Value) -> Value {
        let reply = self.call(service, fields).await;
        assert_eq!(reply["return_code"], "SUCCESS", "{reply}");
        reply
    }

    /// The fields of `create_order`, with a new `biz_trade_no`.
    pub(crate) fn order(&self, order_type: &str, consume_fee: u64) -> Value {
        let fields = json!({
            "type": order_type, "biz_trade_no": unique(), "item_name": "游戏币",
            "callback_url": self.callback_url, "consume_fee": consume_fee,
        });
        with(account(), fields)
    }

    /// Returns the order's id.
    pub(crate) async fn create(&self, order_type: &str, consume_fee: u64) -> Value {
        self.done("create_order", self.order(order_type, consume_fee)).await["order_id"].take()
    }

    /// Returns the text of the QR code.
    pub(crate) async fn start_paying(&self, order_id: &Value, gateway: &str, fee: u64) -> Value {
        let fields = with(qr_payment(gateway, fee), json!({ "order_id": order_id }));
        self.done("create_pay", fields).await["data"]["qr_code"].take()
    }

    /// Pays `fee` into the account, and returns the order's id.
    pub(crate) async fn recharge(&self, fee: u64) -> Value {
        let order_id = self.create("recharge", 0).await;
        self.client.pay(self.start_paying(&order_id, "WEIXIN", fee).await).await;
        order_id
    }

    pub(crate) async fn query(&self, order_id: &Value) -> Value {
        self.done("order_query", json!({ "order_id": order_id })).await
    }

    /// `order_status`, `trade_status` and `consume_status`.
    pub(crate) async fn statuses(&self, order_id: &Value) -> [Value; 3] {
        let order = self.query(order_id).await;
        ["order_status", "trade_status", "consume_status"].map(|name| order[name].clone())
    }

    pub(crate) async fn balance(&self) -> u64 {
        self.done("balance_query", account()).await["balance"].as_u64().unwrap()
    }
}

pub(crate) fn qr_payment(gateway: &str, fee: u64) -> Value {
    json!({ "gateway_code": gateway, "pay_scene": "qr_code", "payment_fee": fee })
}
