//! An order whose API's own fields are damaged is reported as a fault, and never shown as blank.

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use serde_json::{Value, json};

use crate::harness::System;
use crate::kiosk::device::Device;
use crate::shop::client::Shop;

async fn damage_all_details(system: &System) {
    for mut item in system.items().await {
        let Some(AttributeValue::S(data)) = item.get_mut("data") else { continue };
        let Ok(mut record) = serde_json::from_str::<Value>(data) else { continue };
        let Some(details) = record.get_mut("details") else { continue };
        *details = json!("damaged");
        *data = record.to_string();
        let put = system.dynamodb().put_item().table_name(Variables::TABLE);
        put.set_item(Some(item)).send().await.unwrap();
    }
}

#[tokio::test]
async fn each_api_reports_unreadable_details_in_its_own_format() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let (order, code) = (device.order("1").await, Shop::demo(&system).order("ann").await);
    damage_all_details(&system).await;

    assert_eq!(device.query(&order).await.expect(500)["errCode"], "SYSTEM_ERROR");
    let detail = system.get(&format!("/order/detail/{code}")).bearer("demo-key").await;
    assert_eq!(detail.expect(500)["returnCode"], 500);
    let operators_view = system.get(&format!("/ops/orders/{code}")).bearer("demo-operator").await;
    assert_eq!(operators_view.ok()["order"]["id"], code);
}
