//! What ordering accepts, and what it refuses without storing anything.

use serde_json::{Value, json};

use super::device::{Device, ORDER};
use crate::harness::{Reply, System};

#[track_caller]
fn check_refusal(reply: &Reply, blame: &str) {
    let error = reply.expect(400);
    assert_eq!([&error["orderStatus"], &error["errCode"]], ["FAIL", "INVALID_PARAMS"]);
    assert!(error["errDesc"].as_str().unwrap().starts_with(blame), "{error} should blame {blame}");
}

#[tokio::test]
async fn bad_input_names_its_field_and_stores_nothing() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let before = system.items().await;
    let good = device.body("1");

    for name in good.as_object().unwrap().keys() {
        let mut body = good.clone();
        body.as_object_mut().unwrap().remove(name);
        check_refusal(&device.send(&body).await, &format!("{name} is required"));
    }
    let line = json!({"itemId": "ZHY00001", "itemQty": 1});
    for (pointer, value, blame) in [
        ("/orderList", json!([]), "orderList must"),
        ("/orderList", Value::Array(vec![line; 201]), "orderList must be a list of 1 to 200"),
        ("/orderList/0", json!(1), "orderList[0] must"),
        ("/orderList/1/itemId", json!("OTH00001"), "orderList[1].itemId"),
        ("/venderCode", json!("OTH"), "venderCode"),
        ("/payMethod", json!("JSAPI"), "payMethod"),
        ("/orderTime", json!("yesterday"), "orderTime"),
        ("/robotUid", json!(""), "robotUid"),
        ("/orderPseudoNo", json!("1".repeat(65)), "orderPseudoNo"),
        ("/orderDesc", json!("x".repeat(300_000)), "body must be at most 256 KiB"),
    ] {
        let mut body = good.clone();
        *body.pointer_mut(pointer).unwrap() = value;
        check_refusal(&device.send(&body).await, blame);
    }
    let send = |text: String| system.post(ORDER).bearer("demo-key").body("application/json", text);
    for quantity in ["0", "-1", "1.5", "3.0", "1e2", "true", "9999999", "18446744073709551616"] {
        let text = good.to_string().replace("\"itemQty\":3", &format!("\"itemQty\":{quantity}"));
        check_refusal(&send(text).await, "orderList[0].itemQty");
    }
    check_refusal(&send("{\"id\":".into()).await, "body is not a valid JSON object");

    assert_eq!(system.items().await, before);
    assert_eq!(system.trades().await.len(), 0);
}

#[tokio::test]
async fn sloppy_but_clear_input_is_the_same_order() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("1").await;
    let mut body = device.body("1");
    body["orderList"][0] = json!({"itemId": "ZHY00001", "itemQty": "3", "state": "REGULAR"});
    body["unknown"] = json!({"a": [1.5]});
    let text = body.to_string();
    for (content_type, bytes) in [
        ("text/plain", format!("\u{feff}{text}").into_bytes()),
        ("application/x-www-form-urlencoded", text.clone().into_bytes()),
        ("application/json; charset=GBK", encoding_rs::GBK.encode(&text).0.into_owned()),
    ] {
        let request = system.post(ORDER).header("X-Api-Key", "demo-key");
        assert_eq!(request.body(content_type, bytes).await.ok(), order, "{content_type}");
    }
}
