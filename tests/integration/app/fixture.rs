//! A running system with a mock server for one app.

use std::ops::Deref;

use feiqian_shared::model::{Api, MerchantId, Notification, Order, Reference};
use serde_json::{Value, json};

use super::client::{App, DEMO, Form, data, handle, merged};
use crate::harness::{Merchant, Reply, Setup, System};

/// Each channel, by its names at the sandbox and in `payType`.
pub(crate) const WALLETS: [(&str, &str); 2] = [("wechat", "WechatSDK"), ("alipay", "AlipaySDK")];

pub(crate) struct AppFixture {
    pub(crate) system: System,
    pub(crate) server: Merchant,
    pub(crate) app: App,
}

impl AppFixture {
    pub(crate) async fn start() -> AppFixture {
        AppFixture::with(System::setup()).await
    }

    pub(crate) async fn with(setup: Setup) -> AppFixture {
        let system = setup.start().await;
        AppFixture { server: system.merchant_server("SUCCESS").await, system, app: DEMO }
    }

    /// A URL on the app's server.
    pub(crate) fn at(&self, path: &str) -> String {
        format!("{}{path}", self.server.url)
    }

    /// A request for 100 fen that notifies the app's server.
    pub(crate) fn request(&self, number: &str, pay_type: &str, more: Value) -> Value {
        self.app.order(number, pay_type, 100, merged(json!({"asyncUrl": self.at("/told")}), more))
    }

    pub(crate) async fn dopay(&self, number: &str, pay_type: &str, more: Value) -> Reply {
        self.app.dopay(self, &self.request(number, pay_type, more)).await
    }

    /// Orders for 100 fen, and returns the payer's handle.
    pub(crate) async fn order(&self, number: &str, pay_type: &str) -> String {
        handle(&data(&self.dopay(number, pay_type, json!({})).await))
    }

    pub(crate) async fn paid_order(&self, number: &str, pay_type: &str) {
        self.pay(self.order(number, pay_type).await).await;
    }

    pub(crate) async fn query(&self, number: &str) -> Value {
        data(&self.app.query(self, number).await)
    }

    /// The refund's number is the order's, a hyphen and `refund`.
    pub(crate) async fn refund(&self, order: &str, refund: &str, fee: u64) -> Reply {
        self.app.refund(self, order, &format!("{order}-{refund}"), fee).await
    }

    /// Asks for a refund that must be accepted, and returns its query id.
    pub(crate) async fn refunding(&self, order: &str, refund: &str, fee: u64) -> Value {
        data(&self.refund(order, refund, fee).await)["reslutQueryId"].clone()
    }

    pub(crate) async fn refund_query(&self, id: &Value) -> Value {
        data(&self.app.refund_query(self, id).await)
    }

    /// The notifications of one `method` so far, all well signed.
    pub(crate) async fn notified(&self, method: &str) -> Vec<Form> {
        self.advance(0).await;
        let forms = self.server.received().into_iter().map(|it| self.app.verified(it.form()));
        forms.filter(|form| form["method"] == method).collect()
    }

    /// The sandbox's latest trade.
    pub(crate) async fn trade(&self) -> Value {
        self.trades().await.pop().unwrap()
    }

    pub(crate) async fn merchant_id(&self) -> MerchantId {
        let directory = self.gateway().merchants().directory().await.unwrap();
        directory.by_app_id(self.app.id).unwrap().clone()
    }

    /// The order as stored.
    pub(crate) async fn stored(&self, number: &str) -> Order {
        let reference =
            Reference { api: Api::App, scope: self.app.id.into(), number: number.into() };
        let merchant = self.merchant_id().await;
        self.gateway().orders(&merchant).find(&reference).await.unwrap().into_inner()
    }

    /// The ledger must agree with the orders and their refunds.
    pub(crate) async fn check_books(&self) {
        let token = format!("{}-operator", self.merchant_id().await);
        assert_eq!(self.get("/ops/audit").bearer(&token).await.ok()["violations"], json!([]));
    }

    pub(crate) async fn notifications(&self, number: &str) -> Vec<Notification> {
        let order = self.stored(number).await;
        self.gateway().notifications(&order.merchant).of(&order).await.unwrap()
    }
}

impl Deref for AppFixture {
    type Target = System;

    fn deref(&self) -> &System {
        &self.system
    }
}

/// The reply must be this failure, with `words` in its message.
#[track_caller]
pub(crate) fn check_refusal(reply: &Reply, status: u16, words: &str) {
    let envelope = reply.ok();
    assert_eq!(
        (&envelope["status"], &envelope["data"]),
        (&json!(status), &Value::Null),
        "{reply:?}"
    );
    assert!(envelope["message"].as_str().unwrap().contains(words), "{words}: {reply:?}");
}

/// The form must have these values, written as a query string.
#[track_caller]
pub(crate) fn check_fields(form: &Form, expected: &str) {
    for (name, value) in expected.split('&').map(|pair| pair.split_once('=').unwrap()) {
        assert_eq!(form[name], value, "{name} in {form:?}");
    }
}
