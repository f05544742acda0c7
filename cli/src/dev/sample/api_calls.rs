//! A call to each API, with the demo merchant's credentials.

use anyhow::{Context, Result, ensure};
use feiqian_shared::signing::{keyed_string, md5_hex};
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use super::driver::{Driver, MERCHANT, send};
use crate::sign::user_token;

impl Driver<'_> {
    /// A POST with the API key, as the v1 and kiosk APIs and the shop's refunds take.
    pub(super) async fn call(&self, path: &str, body: Value) -> Result<Value> {
        send(self.with_api_key(path, &body)?).await
    }

    pub(super) async fn till(&self, path: &str, body: Value) -> Result<Value> {
        let answer = self.call(path, body).await?;
        ensure!(answer["result_code"] == "200", "{path} answered {answer}");
        Ok(answer["biz_response"]["data"].clone())
    }

    pub(super) fn app_id(&self) -> Result<&str> {
        Ok(self.settings.apps.keys().next().context("no app")?)
    }

    pub(super) async fn app(&self, path: &str, body: Value) -> Result<Value> {
        let answer = send(self.with_api_key(path, &body)?.header("X-U", self.app_id()?)).await?;
        ensure!(answer["status"] == 0, "{path} answered {answer}");
        Ok(answer["data"].clone())
    }

    pub(super) async fn wallet(&mut self, service: &str, mut body: Value) -> Result<Value> {
        let settings = self.settings.wallet.as_ref().context("no wallets")?;
        let (client, key) = settings.clients.iter().next().context("no wallet client")?;
        body["api_service_code"] = json!(service);
        body["client_code"] = json!(client);
        body["account_type"] = json!(settings.account_types.first());
        body["nonce_str"] = json!(self.number("n"));
        body["v"] = json!("1.0");
        let answer = send(self.post("/trade/api", &signed(body, key.current()))).await?;
        ensure!(answer["return_code"] == "SUCCESS", "{service} answered {answer}");
        Ok(answer)
    }

    /// Creates a shop order and returns its code.
    pub(super) async fn shop_order(&self, user: &str) -> Result<Value> {
        let secret = &self.settings.shop.as_ref().context("no shop")?.user_token_secret;
        let token = user_token(MERCHANT, user, self.now().secs() + 3600, secret.current());
        let request = self.post("/order/app/create", &json!({ "id": "1", "orderSource": "IOS" }));
        let answer = send(request.bearer_auth(format!("{}.{}", token.string, token.signature)));
        Ok(answer.await?["data"]["orderCode"].clone())
    }

    /// Starts paying a shop order and returns the payment handle.
    pub(super) async fn shop_pay(&self, code: &Value, channel: &str) -> Result<Value> {
        let key = &self.settings.shop.as_ref().context("no shop")?.key;
        let body = signed(json!({ "orderCode": code, "payChannel": channel }), key.current());
        Ok(send(self.post("/payment/toPay.do", &body)).await?["data"].clone())
    }

    pub(super) async fn operator(&self, path: &str, body: Value) -> Result<Value> {
        send(self.post(path, &body).bearer_auth(self.operator_token()?)).await
    }

    pub(super) async fn operator_view(&self, path: &str) -> Result<Value> {
        send(self.get(path).bearer_auth(self.operator_token()?)).await
    }

    fn operator_token(&self) -> Result<&str> {
        Ok(self.settings.operators.first().context("no operator")?.token.expose())
    }

    fn with_api_key(&self, path: &str, body: &Value) -> Result<RequestBuilder> {
        let key = &self.settings.api_keys.first().context("no API key")?.key;
        Ok(self.post(path, body).bearer_auth(key.expose()))
    }
}

fn signed(mut body: Value, key: &str) -> Value {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let fields = body.as_object().into_iter().flatten().map(|(name, value)| (name, text(value)));
    body["sign"] = json!(md5_hex(keyed_string(fields, key)));
    body
}
