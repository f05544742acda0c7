//! How many items each kind of call reads, with 10,000 orders stored and with 100,000.

use std::collections::HashMap;
use std::ops::Range;

use aws_sdk_dynamodb::types::{AttributeValue, PutRequest, WriteRequest};
use feiqian::dev::{Variables, lambda};
use feiqian_tests::{RecordedCall, System};
use futures_util::{StreamExt, stream};
use serde_json::Value;

use crate::report;
use crate::requests::{kiosk_order, kiosk_payment, kiosk_query, send};

type Item = HashMap<String, AttributeValue>;

const DAY_MS: u64 = 24 * 3_600_000;

pub(crate) async fn measure() {
    let mut columns = Vec::new();
    for order_count in [10_000, 100_000] {
        let system = System::start().await;
        let order = kiosk_payment(&system, "model").await;
        store_copies(&system, &order, 1..order_count).await;
        columns.push(items_read(&system, &order).await);
    }
    for ((name, few), (_, many)) in columns[0].iter().zip(&columns[1]) {
        report(name, format!("{few} items of 10,000 orders, {many} of 100,000"));
    }
}

/// Copies a paid order's items under other numbers, over five days that end before yesterday.
async fn store_copies(system: &System, order: &Value, numbers: Range<u64>) {
    let id = order["orderId"].as_str().unwrap().replace('-', "");
    let mut model = system.items().await;
    model.retain(|item| item["pk"].as_s().unwrap().ends_with(&id));
    let copy = |item: &Item, number: u64| {
        let change = |(name, value): (&String, &AttributeValue)| {
            let value = match (name.as_str(), value) {
                ("at", AttributeValue::N(at)) => {
                    let earlier =
                        at.parse::<u64>().unwrap() - DAY_MS - number * 4001 % (5 * DAY_MS);
                    AttributeValue::N(earlier.to_string())
                }
                ("list", AttributeValue::S(list)) => AttributeValue::S(format!(
                    "{}#{}",
                    list.rsplit_once('#').unwrap().0,
                    number % 16
                )),
                ("number", AttributeValue::S(text)) => {
                    AttributeValue::S(format!("{text}-{number}"))
                }
                (_, AttributeValue::S(text)) => {
                    AttributeValue::S(text.replace(&id, &format!("1{number:019}")))
                }
                _ => value.clone(),
            };
            (name.clone(), value)
        };
        let put = PutRequest::builder().set_item(Some(item.iter().map(change).collect()));
        WriteRequest::builder().put_request(put.build().unwrap()).build()
    };
    let puts = numbers.flat_map(|number| model.iter().map(move |item| copy(item, number)));
    let table = &system.dynamodb();
    let write = |batch| async move {
        let request = table.batch_write_item().request_items(Variables::TABLE, batch);
        assert!(request.send().await.unwrap().unprocessed_items.unwrap_or_default().is_empty());
    };
    stream::iter(puts).chunks(25).for_each_concurrent(2, write).await;
}

async fn items_read(system: &System, order: &Value) -> Vec<(&'static str, usize)> {
    let ops_get = async |target: &str| system.get(target).bearer("demo-operator").await.ok();
    let mut rows = Vec::new();
    let mut count = |name, function| {
        let calls = system.tap.take().by(function);
        rows.push((name, calls.iter().map(RecordedCall::items_read).sum()));
    };

    kiosk_payment(system, "warm-up").await;
    system.tap.take();
    send(system, kiosk_order("measured")).await;
    count("Ordering", "kiosk.order");
    send(system, kiosk_query(order)).await;
    count("A query", "kiosk.query");
    assert_eq!(ops_get("/ops/orders?q=model").await["total"], 1);
    count("A lookup by the merchant's number", "ops.orders");
    let today = system.now().day();
    assert_eq!(ops_get(&format!("/ops/orders?from={today}&to={today}")).await["total"], 3);
    count("Listing today", "ops.orders");
    lambda::tick(system.gateway()).await;
    count("A dispatcher tick", "workers.dispatch");
    while ops_get("/ops/overview").await["catching_up"] == true {}
    count("The first look at the overview", "ops.overview");
    ops_get("/ops/overview").await;
    count("Any later look", "ops.overview");
    rows
}
