//! The overview's totals, and how little it reads.

use aws_sdk_dynamodb::types::{AttributeValue, PutRequest, WriteRequest};
use feiqian::dev::Variables;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{Operator, column, notified_order, paid_order};
use crate::harness::System;

async fn to_next_morning(system: &System) {
    let midnight = system.now().day().next().start();
    system.advance(midnight.since(system.now()).as_secs() + 3600).await;
}

async fn daily_totals(system: &System) -> Value {
    column(&Operator::demo(system).get("overview?days=2").await.ok()["days"], "channels")
}

fn totals(taken: u64, payments: u64, refunded: u64, refunds: u64) -> Value {
    json!({ "taken": taken, "payments": payments, "refunded": refunded, "refunds": refunds })
}

#[tokio::test]
async fn each_movement_counts_once_on_its_own_day_whenever_and_however_often_one_looks() {
    let system = System::start().await;
    let merchant = system.merchant_server("SUCCESS").await;
    to_next_morning(&system).await;
    let id = paid_order(&system, "A").await;
    for wait_secs in [0, 300, 600, 600] {
        system.advance(wait_secs).await;
        for seen in join_all((0..3).map(|_| daily_totals(&system))).await {
            assert_eq!(seen, json!([{}, { "wechat": totals(6880, 1, 0, 0) }]));
        }
    }
    paid_order(&system, "B").await;
    to_next_morning(&system).await;
    Operator::demo(&system).refund(&id, "k", 880).await.ok();
    system.advance(120).await;
    notified_order(&system, "C", &merchant.url).await;
    let today = json!({ "wechat": totals(0, 0, 880, 1), "alipay": totals(500, 1, 0, 0) });
    assert_eq!(daily_totals(&system).await, json!([{ "wechat": totals(13_760, 2, 0, 0) }, today]));
}

#[tokio::test]
async fn a_backlog_is_counted_in_steps_and_never_read_again() {
    let system = System::start().await;
    to_next_morning(&system).await;
    paid_order(&system, "A").await;
    copy_the_payments_entry(&system, 1100).await;
    system.advance(900).await;

    let operator = Operator::demo(&system);
    for is_behind in [true, false] {
        assert_eq!(operator.get("overview?days=2").await.ok()["catching_up"], is_behind);
    }
    system.tap.take();
    assert_eq!(
        daily_totals(&system).await,
        json!([{}, { "wechat": totals(6880 * 1101, 1101, 0, 0) }])
    );
    let calls = system.tap.take().by("ops.overview");
    let queries = calls.iter().filter(|call| call.action == "Query");
    assert_eq!(queries.map(|query| query.items_read()).collect::<Vec<_>>(), [0; 17]);
}

/// The copies share one shard, three to a millisecond, so that a step ends between movements with
/// the same timestamp.
async fn copy_the_payments_entry(system: &System, count: i64) {
    let items = system.items().await;
    let entry = items.iter().find(|item| item["sk"].as_s().unwrap().starts_with("ENTRY")).unwrap();
    let booked_at: i64 = entry["at"].as_n().unwrap().parse().unwrap();
    let copy = |index: i64| {
        let mut item = entry.clone();
        item.insert("pk".into(), AttributeValue::S(format!("COPY#{index}")));
        item.insert("at".into(), AttributeValue::N((booked_at + index / 3).to_string()));
        item.remove("number");
        let put = PutRequest::builder().set_item(Some(item)).build().unwrap();
        WriteRequest::builder().put_request(put).build()
    };
    for batch in (0..count).map(copy).collect::<Vec<_>>().chunks(25) {
        let request = system.dynamodb().batch_write_item();
        request.request_items(Variables::TABLE, batch.to_vec()).send().await.unwrap();
    }
}
