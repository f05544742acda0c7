//! Alipay's documented error codes and unusual responses.

mod bills;
mod codes;
mod payments;
mod refunds;
mod voids;

use feiqian_shared::model::MerchantId;
use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use crate::harness::System;

/// 2026-01-27 14:00 in Beijing.
const START: Timestamp = Timestamp::from_secs(1_769_493_600);
const HOUR_SECS: u64 = 3600;
const ALWAYS: u32 = 100_000;

async fn start() -> System {
    System::setup().starting_at(START).start().await
}

/// Alipay's next `times` calls of `operation` get this `sub_code`.
async fn fail_with(system: &System, operation: &str, code: &str, times: u32) {
    let fault =
        json!({ "channel": "alipay", "operation": operation, "code": code, "times": times });
    system.control("faults", fault).await.ok();
}

async fn calls(system: &System, operation: &str) -> u64 {
    system.inspect("calls").await["alipay"][operation].as_u64().unwrap()
}

/// A till's sale, as the operator of `other` sees it.
async fn sale(system: &System, number: &str) -> Value {
    let merchant = MerchantId::parse("other").unwrap();
    let ids = system.gateway().search(&merchant).orders_numbered(number).await.unwrap();
    let path = format!("/ops/orders/{}", ids.first().unwrap());
    system.get(&path).bearer("other-operator").await.ok()
}

#[track_caller]
fn assert_mentions(text: &Value, code: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(code)), "{code} in {text}");
}

#[tokio::test]
async fn the_base_url_may_be_given_as_alipay_prints_it() {
    for path in ["/gateway.do", "/gateway.do/"] {
        let setup = System::setup().merchant("demo", move |demo| {
            demo.alipay.as_mut().unwrap().base_url.as_mut().unwrap().push_str(path);
        });
        let system = setup.start().await;
        let test_order = crate::changes::TestOrder::recharge(&system).await;
        assert_eq!(test_order.refund("K", 300).await["state"], "succeeded");
    }
}
