//! Sending notifications again.

use std::collections::BTreeSet;

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use serde_json::{Value, json};

use super::{Operator, column, notified_order, paid_order};
use crate::harness::{Answer, System};

#[tokio::test]
async fn a_parked_notification_is_resent_as_manual_and_leaves_the_list_once_acknowledged() {
    let system = System::start().await;
    let (operator, merchant) = (Operator::demo(&system), system.merchant_server("SUCCESS").await);
    merchant.answer_next(19, Answer::error());
    notified_order(&system, "A", &merchant.url).await;
    system.advance(4 * 86_400).await;
    let parked = &operator.get("attention").await.ok()["parked_notifications"];
    assert_eq!(column(parked, "send_count"), json!([19]));

    let order = &parked[0]["order"];
    operator.post("resend", json!({ "order": order, "position": 1 })).await.expect(404);
    operator.post("resend", json!({ "order": order, "position": 0 })).await.ok();
    system.advance(0).await;
    let send_types: String =
        merchant.received().iter().map(|it| it.form()["sendType"].clone()).collect();
    assert_eq!(send_types, format!("{}1", "0".repeat(19)));
    assert_eq!(operator.get("attention").await.ok()["parked_notifications"], json!([]));
}

#[tokio::test]
async fn an_order_without_notifications_has_nothing_to_resend() {
    let system = System::start().await;
    let body = json!({ "order": paid_order(&system, "A").await });
    let refusal = Operator::demo(&system).post("resend", body).await.expect(404);
    assert_eq!(refusal["message"], "no such notification");
}

#[tokio::test]
async fn batches_reach_every_parked_notification_once_though_all_fail_again() {
    let system = System::start().await;
    let (operator, merchant) = (Operator::demo(&system), system.merchant_server("not yet").await);
    notified_order(&system, "A", &merchant.url).await;
    system.advance(4 * 86_400).await;
    copy_the_notification(&system, 59).await;

    let first = operator.post("resend/parked", json!({})).await.ok();
    system.advance(0).await;
    let second = operator.post("resend/parked", json!({ "from": first["next"] })).await.ok();
    system.advance(0).await;
    // The first batch runs on to the end of its last millisecond.
    assert_eq!(
        [&first["asked"], &second["asked"], &second["next"]],
        [&json!(51), &json!(9), &json!(null)]
    );
    let sent: Vec<String> =
        merchant.received()[19..].iter().map(|it| it.request.uri().to_string()).collect();
    assert_eq!((sent.len(), sent.iter().collect::<BTreeSet<_>>().len()), (60, 60));
}

/// Each copy has its own URL path, and three copies share each millisecond.
async fn copy_the_notification(system: &System, count: i64) {
    let items = system.items().await;
    let parked =
        items.iter().find(|item| item["sk"].as_s().unwrap() == "NOTIFICATION#0000").unwrap();
    let original: Value = serde_json::from_str(parked["data"].as_s().unwrap()).unwrap();
    for position in 1..=count {
        let (mut item, mut data) = (parked.clone(), original.clone());
        data["position"] = json!(position);
        data["created_at"] = json!(original["created_at"].as_i64().unwrap() + position / 3);
        data["url"] = json!(format!("{}/{position}", original["url"].as_str().unwrap()));
        item.insert("sk".into(), AttributeValue::S(format!("NOTIFICATION#{position:04}")));
        item.insert("at".into(), AttributeValue::N(data["created_at"].to_string()));
        item.insert("data".into(), AttributeValue::S(data.to_string()));
        let put = system.dynamodb().put_item().table_name(Variables::TABLE);
        put.set_item(Some(item)).send().await.unwrap();
    }
}
