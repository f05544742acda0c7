//! The keys that verify WeChat.

use feiqian_shared::model::MerchantId;
use serde_json::json;

use crate::harness::System;
use crate::kiosk::device::{Device, stored};
use crate::ops::Operator;

#[tokio::test]
async fn a_merchant_without_platform_certificates_needs_the_public_key_and_is_told_so() {
    let system = System::start().await;
    for merchant in ["demo", "other"] {
        system.control("certificates", json!({ "merchant": merchant, "issued": false })).await.ok();
    }
    system.pay(&Device::demo(&system).order("A").await["codeUrl"]).await;
    let (device, other) = (Device::other(&system), MerchantId::parse("other").unwrap());
    assert_ne!(device.send(&device.body("A")).await.status, 200);
    let operator = Operator { client: &system, token: "other-operator" };
    let id = operator.get("orders").await.ok()["items"][0]["id"].take();
    let orders = system.gateway().orders(&other);
    let order = orders.get(&stored(&system, &json!({ "orderId": id })).await.id).await.unwrap();
    let error = orders.refresh(order).await.err().unwrap().to_string();
    assert!(error.contains("set public_key_id and public_key"), "{error}");
}
