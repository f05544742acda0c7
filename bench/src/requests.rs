//! The demo merchant's requests, which can be sent to a function or to the local gateway.

use bytes::Bytes;
use feiqian_tests::Client;
use http::Request;
use serde_json::{Value, json};

fn request(method: &str, target: &str, body: &Value) -> Request<Bytes> {
    let request = Request::builder().method(method).uri(target);
    let request = request.header("authorization", "Bearer demo-key");
    let request = request.header("x-u", "demo0000000000000000000000000001");
    request.body(if body.is_null() { Bytes::new() } else { body.to_string().into() }).unwrap()
}

pub(crate) fn kiosk_order(number: &str) -> Request<Bytes> {
    let body = json!({
        "id": "", "orderPseudoNo": number, "orderTime": "2026-01-31T18:30:00+08:00",
        "orderList": [{"itemId": "ZHY00001", "itemQty": 3}], "orderDesc": "鸭脖", "payMethod": "NATIVE",
        "robotUid": "robot-1", "robotModel": "yingbin", "venderCode": "ZHY", "venderUser": "",
    });
    request("POST", "/api/pay/wx/order", &body)
}

pub(crate) fn kiosk_query(order: &Value) -> Request<Bytes> {
    let id = order["orderId"].as_str().unwrap();
    request("GET", &format!("/api/pay/wx/query?orderid={id}"), &Value::Null)
}

pub(crate) fn app_order(number: &str, notify_url: &str) -> Request<Bytes> {
    let body = json!({
        "appId": "demo0000000000000000000000000001", "payType": "WechatSDK", "appOrderNo": number,
        "fee": 4500, "subject": "会员月卡", "asyncUrl": notify_url,
    });
    request("POST", "/api/v1/dopay", &body)
}

/// The payment handle of an app order.
pub(crate) fn prepay_id(order: &Value) -> &Value {
    &order["data"]["payData"]["prepayId"]
}

/// The JSON of a reply that must be a 200.
pub(crate) async fn send(client: &Client, request: Request<Bytes>) -> Value {
    let (head, body) = request.into_parts();
    let call = client.request(head.method, &head.uri.to_string()).body("application/json", body);
    let headers = head.headers.iter();
    headers
        .fold(call, |call, (name, value)| call.header(name.as_str(), value.to_str().unwrap()))
        .await
        .ok()
}

/// Orders, pays and queries.
pub(crate) async fn kiosk_payment(client: &Client, number: &str) -> Value {
    let order = send(client, kiosk_order(number)).await;
    client.pay(&order["codeUrl"]).await;
    assert_eq!(send(client, kiosk_query(&order)).await["payStatus"], "SUCCESS");
    order
}
