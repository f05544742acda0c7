//! A shop, its users and its back office, calling the shop API.

use aws_lc_rs::hmac;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use crate::harness::{Call, Client, Reply};
use crate::wallet::client::{parameters, sign, with};

/// 2100-01-01
const FAR_FUTURE_SECS: i64 = 4_102_444_800;

pub(crate) fn jwt(algorithm: &str, claims: &Value, secret: &str) -> String {
    let [header, claims] = [&json!({ "alg": algorithm, "typ": "JWT" }), claims]
        .map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string()));
    let key = hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes());
    let signature = hmac::sign(&key, format!("{header}.{claims}").as_bytes());
    format!("{header}.{claims}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature))
}

/// The `data` of a reply that must be a success.
#[track_caller]
pub(crate) fn data(reply: &Reply) -> Value {
    let mut body = reply.ok();
    assert_eq!((&body["returnCode"], &body["returnMsg"]), (&json!(200), &json!("success")));
    body["data"].take()
}

#[derive(Clone)]
pub(crate) struct Shop {
    client: Client,
    merchant: &'static str,
}

impl Shop {
    pub(crate) fn demo(client: &Client) -> Shop {
        Shop { client: client.clone(), merchant: "demo" }
    }

    pub(crate) fn other(client: &Client) -> Shop {
        Shop { client: client.clone(), merchant: "other" }
    }

    /// A demo merchant's credential, such as `key` or `operator`.
    fn credential(&self, kind: &str) -> String {
        format!("{}-{kind}", self.merchant)
    }

    pub(crate) fn token(&self, user: &str) -> String {
        let claims = json!({ "iss": self.merchant, "sub": user, "exp": FAR_FUTURE_SECS });
        jwt("HS256", &claims, &self.credential("user-secret"))
    }

    /// Orders product 1, and returns the order's code.
    pub(crate) async fn order(&self, user: &str) -> String {
        let call =
            self.client.post("/order/app/create").query(&[("access_token", self.token(user))]);
        let order = data(&call.json(&json!({ "id": "1", "orderSource": "IOS" })).await);
        order["orderCode"].as_str().unwrap().into()
    }

    /// `toPay.do` with these fields and their signature.
    pub(crate) fn to_pay(&self, fields: Value) -> Call {
        let signature = sign(&parameters(&fields), &self.credential("shop-key"));
        let fields = with(json!({ "sign": signature }), fields);
        self.client.post("/payment/toPay.do").form(&parameters(&fields))
    }

    /// Starts a payment, and returns its handle.
    pub(crate) async fn start_paying(&self, code: &str, channel: &str) -> Value {
        data(&self.to_pay(json!({ "orderCode": code, "payChannel": channel })).await)
    }

    pub(crate) async fn paid_order(&self, user: &str, channel: &str) -> String {
        let code = self.order(user).await;
        self.client.pay(self.start_paying(&code, channel).await).await;
        code
    }

    /// A POST with the API key.
    pub(crate) fn post(&self, path: &str, fields: Value) -> Call {
        self.client.post(path).bearer(&self.credential("key")).form(&parameters(&fields))
    }

    pub(crate) async fn detail(&self, code: &str) -> Value {
        let call = self.client.get(&format!("/order/detail/{code}"));
        data(&call.bearer(&self.credential("key")).await)
    }

    pub(crate) fn to_refund(&self, code: &str, id: &str, price: Option<u64>) -> Call {
        let fields = json!({ "orderCode": code, "refundId": id, "refundPrice": price });
        self.post("/refund/toRefund.do", fields)
    }

    /// Asks for a refund, and returns its row in the CRM.
    pub(crate) async fn refund(&self, code: &str, id: &str, price: Option<u64>) -> Value {
        assert_eq!(data(&self.to_refund(code, id, price).await), "success");
        self.refund_row(code, id).await
    }

    pub(crate) async fn refund_row(&self, code: &str, id: &str) -> Value {
        let rows = self.rows("queryRefundInfo", json!({ "orderNo": code, "pageNum": 200 })).await;
        rows.into_iter().find(|row| row["refundId"] == id).unwrap()
    }

    /// A GET under `/pay-crm/`, as an operator.
    pub(crate) fn crm_get(&self, name: &str, filters: Value) -> Call {
        let fields = with(filters, json!({ "access_token": self.credential("operator") }));
        self.client.get(&format!("/pay-crm/{name}")).query(&parameters(&fields))
    }

    /// A POST under `/pay-crm/`, as an operator.
    pub(crate) fn crm_post(&self, name: &str, body: Value) -> Call {
        let call = self.client.post(&format!("/pay-crm/{name}"));
        call.query(&[("access_token", self.credential("operator"))]).json(&body)
    }

    pub(crate) async fn rows(&self, name: &str, filters: Value) -> Vec<Value> {
        serde_json::from_value(data(&self.crm_get(name, filters).await)["content"].take()).unwrap()
    }

    pub(crate) async fn total(&self, name: &str, filters: Value) -> u64 {
        data(&self.crm_get(name, filters).await)["totalElements"].as_u64().unwrap()
    }

    /// `refund` is a row of the CRM's, or null for `on` and `off`.
    pub(crate) fn operate(&self, operation: &str, refund: &Value) -> Call {
        let body = json!({ "operation": operation, "refundOrderNo": refund["refundOrderNo"] });
        self.crm_post("operateRefund", body)
    }

    pub(crate) async fn switch(&self, channel: &str, state: &str) {
        let body = json!({ "payChannel": channel, "state": state });
        let reply = self.crm_post("openOrClosePayChannel.do", body).await;
        assert_eq!(data(&reply), json!({ "count": "1" }));
    }
}

/// What the channels have paid back, over all trades.
pub(crate) async fn refunded(client: &Client) -> u64 {
    client.trades().await.iter().map(|trade| trade["refunded"].as_u64().unwrap()).sum()
}

/// How many requests for a refund have reached the channels.
pub(crate) async fn refund_calls(client: &Client) -> u64 {
    let calls = client.inspect("calls").await;
    ["wechat", "alipay"].iter().filter_map(|channel| calls[channel]["refund"].as_u64()).sum()
}
