//! Who may order, see and close.

use feiqian_shared::merchants::{ApiKey, SourceRange};
use feiqian_shared::model::Api;
use feiqian_shared::secret::Secret;
use serde_json::json;

use super::device::{Device, ORDER};
use crate::harness::System;

#[tokio::test]
async fn another_merchants_order_is_answered_like_a_missing_one() {
    let system = System::start().await;
    let (owner, stranger) = (Device::demo(&system), Device::other(&system));
    let order = owner.order("1").await;
    system.advance(301).await;

    let missing = stranger.query(&json!({"orderId": "1490947-9115-000-001-661"})).await.expect(404);
    assert_eq!(stranger.query(&order).await.expect(404), missing);
    assert_eq!(stranger.close(&order).await.expect(404)["errDesc"], missing["errDesc"]);
    assert_eq!(owner.status(&order).await, "SUCCESS/WAIT");
    assert_ne!(stranger.order("1").await["orderId"], order["orderId"]);
}

#[tokio::test]
async fn a_key_or_a_range_opens_only_the_apis_that_it_names() {
    let setup = System::setup().merchant("demo", |demo| {
        demo.api_keys.push(ApiKey { key: Secret::new("till-key"), apis: vec![Api::Pos] });
        for (range, api) in [("203.0.113.0/24", Api::Kiosk), ("198.51.100.0/24", Api::Pos)] {
            demo.source_ranges.push(SourceRange { range: range.parse().unwrap(), apis: vec![api] });
        }
    });
    let system = setup.start().await;
    let body = Device::demo(&system).body("1");
    for (source, header, value, status) in [
        ("192.0.2.1", "Authorization", "bearer demo-key", 200),
        ("192.0.2.1", "X-Api-Key", "demo-key", 200),
        ("203.0.113.7", "Accept", "*/*", 200),
        ("203.0.113.7", "X-Api-Key", "wrong", 401),
        ("198.51.100.7", "Accept", "*/*", 401),
        ("192.0.2.1", "X-Api-Key", "till-key", 401),
        ("192.0.2.1", "X-Api-Key", "demo-operator", 401),
        ("192.0.2.1", "X-Forwarded-For", "203.0.113.7", 401),
    ] {
        let request = system.post(ORDER).header(header, value).json(&body);
        let reply = request.send_from(system.gateway(), source).await;
        assert_eq!(reply.status, status, "{source} {header}: {value}");
    }
}
