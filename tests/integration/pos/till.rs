//! A till of one of the demo merchants.

use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::{Value, json};

use crate::harness::{Call, Client};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// The merchant `demo`.
    Shouqianba,
    /// The merchant `other`.
    Direct,
}

impl Route {
    pub(crate) const BOTH: [Route; 2] = [Route::Shouqianba, Route::Direct];

    pub(crate) fn api_key(self) -> &'static str {
        if self == Route::Direct { "other-key" } else { "demo-key" }
    }

    pub(crate) fn merchant_sn(self) -> &'static str {
        if self == Route::Direct { "other" } else { "09a81a57-9225-4d07-b78e-4f93ee8a366d" }
    }

    /// The channel to name in a sandbox fault.
    pub(crate) fn channel(self, wallet: Wallet) -> &'static str {
        match (self, wallet) {
            (Route::Shouqianba, _) => "shouqianba",
            (Route::Direct, Wallet::Wechat) => "wechat",
            (Route::Direct, Wallet::Alipay) => "alipay",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wallet {
    Wechat,
    Alipay,
}

impl Wallet {
    pub(crate) const BOTH: [Wallet; 2] = [Wallet::Wechat, Wallet::Alipay];

    pub(crate) fn payway(self) -> &'static str {
        if self == Wallet::Wechat { "3" } else { "1" }
    }

    /// A barcode never used before, whose last two digits pick the sandbox's outcome.
    pub(crate) fn barcode(self, outcome: &str) -> String {
        static ISSUED: AtomicU64 = AtomicU64::new(0);
        let prefix = if self == Wallet::Wechat { 13 } else { 28 };
        format!("{prefix}{:014}{outcome}", ISSUED.fetch_add(1, Ordering::Relaxed))
    }
}

/// Terminal `T1` in store `S1`. Its sales are of 1000 fen.
#[derive(Clone)]
pub(crate) struct Till {
    client: Client,
    pub(crate) route: Route,
}

impl Till {
    pub(crate) fn new(client: &Client, route: Route) -> Till {
        Till { client: client.clone(), route }
    }

    /// `POST /proxy/{endpoint}` with exactly this body.
    pub(crate) fn request(&self, endpoint: &str, body: &Value) -> Call {
        self.client.post(&format!("/proxy/{endpoint}")).bearer(self.route.api_key()).json(body)
    }

    /// Also checks what holds for every reply: HTTP 200, and no scalar but strings.
    pub(crate) async fn call(&self, endpoint: &str, body: Value) -> Value {
        let reply = self.request(endpoint, &body).await.ok();
        assert!(has_only_strings(&reply), "{reply}");
        reply
    }

    /// A call that names this till, unless `fields` names another.
    pub(crate) async fn transact(&self, endpoint: &str, fields: Value) -> Value {
        self.call(endpoint, with(at("T1", "S1"), fields)).await
    }

    pub(crate) async fn pay(&self, number: &str, barcode: &str) -> Value {
        self.call("pay", with(sale(number), json!({ "dynamic_id": barcode }))).await
    }

    pub(crate) async fn precreate(&self, number: &str, wallet: Wallet) -> Value {
        self.call("preCreate", with(sale(number), json!({ "payway": wallet.payway() }))).await
    }

    pub(crate) async fn refund(&self, number: &str, refund_number: &str, fen: u64) -> Value {
        let fields = json!({
            "client_sn": number, "refund_request_no": refund_number,
            "refund_amount": fen.to_string(), "operator": "Lin",
        });
        self.transact("refund", fields).await
    }

    pub(crate) async fn revoke(&self, number: &str) -> Value {
        self.transact("revoke", json!({ "client_sn": number })).await
    }

    pub(crate) async fn query(&self, number: &str) -> Value {
        self.transact("query", json!({ "client_sn": number })).await
    }
}

/// The fields that say where a transaction takes place.
pub(crate) fn at(terminal: &str, store: &str) -> Value {
    json!({ "client_terminal": { "client_sn": terminal }, "client_store": { "client_sn": store } })
}

/// What a payment and a pre-order both need.
pub(crate) fn sale(number: &str) -> Value {
    let fields = json!({ "client_sn": number, "total_amount": "1000", "subject": "绿茶", "operator": "Kan" });
    with(at("T1", "S1"), fields)
}

/// `base` with the members of `changes`.
pub(crate) fn with(mut base: Value, changes: Value) -> Value {
    let Value::Object(changes) = changes else { panic!("not an object: {changes}") };
    base.as_object_mut().unwrap().extend(changes);
    base
}

fn has_only_strings(value: &Value) -> bool {
    match value {
        Value::Object(members) => members.values().all(has_only_strings),
        Value::Array(items) => items.iter().all(has_only_strings),
        scalar => scalar.is_string(),
    }
}
