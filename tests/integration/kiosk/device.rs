//! A device of either demo merchant.

use feiqian_shared::model::{Entry, MerchantId, Order, OrderId};
use serde_json::{Value, json};

use crate::harness::{Client, Reply, System};

pub(crate) const ORDER: &str = "/api/pay/wx/order";

pub(crate) struct Device<'a> {
    pub(crate) client: &'a Client,
    pub(crate) key: &'a str,
    pub(crate) robot: &'a str,
}

impl<'a> Device<'a> {
    pub(crate) fn demo(client: &'a Client) -> Device<'a> {
        Device { client, key: "demo-key", robot: "robot-1" }
    }

    pub(crate) fn other(client: &'a Client) -> Device<'a> {
        Device { key: "other-key", ..Device::demo(client) }
    }

    /// 6880 fen for `demo`, 100 for `other`.
    pub(crate) fn body(&self, number: &str) -> Value {
        let (vendor, items) = match self.key {
            "other-key" => ("OTH", json!([{"itemId": "OTH00001", "itemQty": 1}])),
            _ => (
                "ZHY",
                json!([{"itemId": "ZHY00001", "itemQty": 3}, {"itemId": "ZHY00007", "itemQty": 1}]),
            ),
        };
        json!({
            "id": "request-1", "orderPseudoNo": number, "orderTime": "2017-02-24T10:51:41+08:00",
            "orderList": items, "orderDesc": "周黑鸭-食品", "payMethod": "NATIVE",
            "robotUid": self.robot, "robotModel": "yingbin", "venderCode": vendor, "venderUser": "",
        })
    }

    pub(crate) async fn send(&self, body: &Value) -> Reply {
        self.client.post(ORDER).bearer(self.key).json(body).await
    }

    pub(crate) async fn order(&self, number: &str) -> Value {
        self.send(&self.body(number)).await.ok()
    }

    pub(crate) async fn query(&self, order: &Value) -> Reply {
        let query = [("orderid", order["orderId"].as_str())];
        self.client.get("/api/pay/wx/query").bearer(self.key).query(&query).await
    }

    /// `orderStatus/payStatus`
    pub(crate) async fn status(&self, order: &Value) -> String {
        let answer = self.query(order).await.ok();
        ["orderStatus", "payStatus"].map(|name| answer[name].as_str().unwrap()).join("/")
    }

    pub(crate) async fn close(&self, order: &Value) -> Reply {
        let body = json!({
            "id": "request-2", "orderId": order["orderId"],
            "robotUid": self.robot, "robotModel": "yingbin",
        });
        self.client.post("/api/pay/wx/close").bearer(self.key).json(&body).await
    }
}

pub(crate) async fn stored(system: &System, order: &Value) -> Order {
    let id = OrderId::parse(&order["orderId"].as_str().unwrap().replace('-', "")).unwrap();
    system.gateway().any_order(&id).await.unwrap().unwrap().into_inner()
}

pub(crate) async fn ledger(system: &System, order: &Value) -> Vec<Entry> {
    let order = stored(system, order).await;
    system.gateway().orders(&order.merchant).entries(&order).await.unwrap()
}

pub(crate) async fn incidents(system: &System) -> Vec<String> {
    let merchant = MerchantId::parse("demo").unwrap();
    let open = system.gateway().incidents(&merchant).open(10).await.unwrap();
    open.into_iter().map(|incident| incident.detail).collect()
}

/// The state of each trade in the channels' books.
pub(crate) async fn trade_states(system: &System) -> Vec<String> {
    system.trades().await.iter().map(|trade| trade["state"].as_str().unwrap().into()).collect()
}
