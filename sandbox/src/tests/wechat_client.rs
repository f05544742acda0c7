//! A WeChat Pay v3 client for the tests.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use base64::prelude::{BASE64_STANDARD, Engine};
use http::HeaderMap;

use super::*;
use crate::crypto::signing::Verifier;

impl Fixture {
    /// A GET if `body` is null, and otherwise a POST, in public-key mode.
    pub(super) fn wechat_request(&self, path: &str, body: &Value) -> Request {
        let account = &self.credentials.wechat;
        let (method, body) =
            if body.is_null() { ("GET", String::new()) } else { ("POST", body.to_string()) };
        let seconds = self.world.now_ms() / 1000;
        let signature =
            MERCHANT_KEY.sign(format!("{method}\n{path}\n{seconds}\nN\n{body}\n").as_bytes());
        let authorization = format!(
            "WECHATPAY2-SHA256-RSA2048 signature=\"{signature}\",mchid=\"{}\",nonce_str=\"N\",\
             serial_no=\"{}\",timestamp=\"{seconds}\"",
            account.mch_id, account.serial_no,
        );
        (http::Request::builder().method(method).uri(path))
            .header("authorization", authorization)
            .header("content-type", "application/json")
            .header("wechatpay-serial", &account.public_key_id)
            .body(body.into())
            .unwrap()
    }

    /// Sends a request and returns the reply's body. Checks the signature of any reply but a 401.
    pub(super) fn wechat(&self, path: &str, body: &Value) -> Value {
        let reply = self.send(self.wechat_request(path, body)).unwrap();
        let key = &self.credentials.wechat.public_key;
        assert!(reply.status() == 401 || is_signed(reply.headers(), reply.body(), key));
        serde_json::from_slice(reply.body()).unwrap_or_default()
    }

    pub(super) fn wechat_order(&self, changes: Value) -> Value {
        let order = json!({
            "appid": self.credentials.wechat.app_id,
            "mchid": self.credentials.wechat.mch_id,
            "description": "Tea",
            "out_trade_no": "P00001",
            "notify_url": NOTIFY_URL,
            "amount": { "total": 5000 },
        });
        with(order, changes)
    }

    pub(super) fn native(&self, changes: Value) -> Value {
        self.wechat("/v3/pay/transactions/native", &self.wechat_order(changes))
    }

    pub(super) fn wechat_query(&self) -> Value {
        let mchid = &self.credentials.wechat.mch_id;
        self.wechat(
            &format!("/v3/pay/transactions/out-trade-no/P00001?mchid={mchid}"),
            &Value::Null,
        )
    }

    pub(super) fn wechat_close(&self) -> Value {
        let body = json!({ "mchid": self.credentials.wechat.mch_id });
        self.wechat("/v3/pay/transactions/out-trade-no/P00001/close", &body)
    }

    pub(super) fn wechat_refund(&self, number: &str, fen: i64) -> Value {
        let body = json!({
            "out_trade_no": "P00001",
            "out_refund_no": number,
            "notify_url": NOTIFY_URL,
            "amount": { "refund": fen, "total": 5000, "currency": "CNY" },
        });
        self.wechat("/v3/refund/domestic/refunds", &body)
    }

    pub(super) fn wechat_bill(&self) -> String {
        self.wechat_bill_with("")
    }

    pub(super) fn wechat_bill_with(&self, query: &str) -> String {
        let reply =
            self.wechat(&format!("/v3/bill/tradebill?bill_date=2026-03-01{query}"), &Value::Null);
        let path = wire::text(&reply, "download_url").strip_prefix(BASE_URL).unwrap();
        text_of(&self.send(self.wechat_request(path, &Value::Null)).unwrap()).to_owned()
    }

    pub(super) fn decrypt(&self, resource: &Value) -> Vec<u8> {
        let key = self.credentials.wechat.api_v3_key.as_bytes();
        let key = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, key).unwrap());
        let field = |name| wire::text(resource, name);
        let nonce = Nonce::try_assume_unique_for_key(field("nonce").as_bytes()).unwrap();
        let mut sealed = BASE64_STANDARD.decode(field("ciphertext")).unwrap();
        key.open_in_place(nonce, Aad::from(field("associated_data")), &mut sealed).unwrap().to_vec()
    }

    /// The plaintext of the only callback sent since callbacks were last taken.
    pub(super) fn wechat_callback(&self) -> Value {
        let [callback] = self.take_callbacks().try_into().unwrap();
        assert!(is_signed(
            callback.headers(),
            callback.body(),
            &self.credentials.wechat.public_key
        ));
        json_of(&self.decrypt(&json_of(callback.body())["resource"]))
    }
}

pub(super) fn is_signed(headers: &HeaderMap, body: &[u8], public_pem: &str) -> bool {
    let header = |name: &str| headers[format!("wechatpay-{name}")].to_str().unwrap();
    let body = str::from_utf8(body).unwrap();
    let message = format!("{}\n{}\n{body}\n", header("timestamp"), header("nonce"));
    Verifier::parse(public_pem).unwrap().accepts(message.as_bytes(), header("signature"))
}
