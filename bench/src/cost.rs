//! What a million payments cost at AWS's list prices, from the calls and items that they make.

use std::collections::{BTreeMap, BTreeSet};

use feiqian_tests::{RecordedCall, System, Traffic, item_bytes};
use serde_json::Value;

use crate::report;
use crate::requests::{app_order, kiosk_payment, prepay_id, send};

const PAYMENTS: u32 = 50;

// US East, in dollars for a million.
const HTTP_REQUESTS: f64 = 1.00;
const INVOCATIONS: f64 = 0.20;
const ARM_GB_SECONDS: f64 = 13.3334;
const WRITE_UNITS: f64 = 0.625;
const READ_UNITS: f64 = 0.125;
const SQS_REQUESTS: f64 = 0.40;
const LOG_KILOBYTES: f64 = 0.50;

// Assumed values, which cannot be measured locally.
const MEMORY_GB: f64 = 0.25;
const AWS_CALL_SECS: f64 = 0.01;
const OUTSIDE_CALL_SECS: f64 = 0.15;
const LOG_KILOBYTES_PER_INVOCATION: f64 = 0.5;

/// Each index's partition key, sort key and projected attribute.
const INDEXES: [[&str; 3]; 5] = [
    ["job", "due", "wake"],
    ["list", "at", "summary"],
    ["flag", "at", "summary"],
    ["number", "at", "pk"],
    ["owner", "at", "pk"],
];

pub(crate) async fn measure() {
    let system = System::start().await;
    let merchant = system.merchant_server("SUCCESS").await;
    kiosk_payment(&system, "warm-up").await;
    settle(&system).await;

    for number in 0..PAYMENTS {
        kiosk_payment(&system, &number.to_string()).await;
    }
    price("Kiosk: order, callback, query", &settle(&system).await);

    for number in 0..PAYMENTS {
        let order = send(&system, app_order(&number.to_string(), &merchant.url)).await;
        system.pay(prepay_id(&order)).await;
    }
    price("App: order, callback, notification", &settle(&system).await);
}

/// Runs the first status polls, which find the orders paid, and returns the calls made.
async fn settle(system: &System) -> Traffic {
    system.advance(0).await;
    system.advance(60).await;
    system.tap.take()
}

fn price(workload: &str, traffic: &Traffic) {
    // The dispatcher runs whether or not anybody pays.
    let calls: Vec<&RecordedCall> =
        traffic.iter().filter(|it| it.function() != "workers.dispatch").collect();
    let count =
        |selects: fn(&RecordedCall) -> bool| calls.iter().filter(|it| selects(it)).count() as f64;
    let requests = calls.iter().filter(|call| !call.function().starts_with("workers."));
    let requests: BTreeSet<u64> = requests.filter_map(|call| Some(call.invocation?.id)).collect();
    let entries = calls.iter().filter_map(|call| call.request["Entries"].as_array());
    // Priced as on a quiet queue, where each message is sent, received, run and deleted by itself.
    let (requests, messages) = (requests.len() as f64, entries.flatten().count() as f64);
    let seconds = count(|call| !call.service.is_empty()) * AWS_CALL_SECS
        + count(|call| call.service.is_empty()) * OUTSIDE_CALL_SECS;
    let reads = calls.iter().filter(|call| call.action == "GetItem");
    let reads = reads.map(|call| call.item_bytes().iter().sum::<usize>().div_ceil(4096).max(1));

    let lines = [
        ("HTTP API requests", requests, HTTP_REQUESTS),
        ("Lambda invocations", requests + messages, INVOCATIONS),
        ("Lambda GB-seconds", seconds * MEMORY_GB, ARM_GB_SECONDS),
        ("DynamoDB write units", write_units(&calls) as f64, WRITE_UNITS),
        ("DynamoDB read units", reads.sum::<usize>() as f64, READ_UNITS),
        ("SQS requests", 3.0 * messages, SQS_REQUESTS),
        ("Log kilobytes", (requests + messages) * LOG_KILOBYTES_PER_INVOCATION, LOG_KILOBYTES),
    ];
    let mut total = 0.0;
    for (name, quantity, price) in lines {
        let each = quantity / f64::from(PAYMENTS);
        report(name, format!("{each:.2} a payment, ${:.2}", each * price));
        total += each * price;
    }
    report(workload, format!("${total:.2} a million"));
}

fn write_units(calls: &[&RecordedCall]) -> usize {
    let mut table: BTreeMap<String, &Value> = BTreeMap::new();
    let mut units = 0;
    for call in calls {
        let actions = call.request["TransactItems"].as_array().into_iter().flatten();
        let transacted = actions.map(|action| (&action["Put"]["Item"], 2));
        for (item, factor) in transacted.chain([(&call.request["Item"], 1)]) {
            if item.is_null() {
                continue;
            }
            let old = table.insert(format!("{}{}", item["pk"], item["sk"]), item);
            let bytes = item_bytes(item).max(old.map_or(0, item_bytes));
            units += factor * bytes.div_ceil(1024) + index_units(old.unwrap_or(&Value::Null), item);
        }
    }
    units
}

/// Every index entry here is under a kilobyte. Moving one is a delete and a put.
fn index_units(old: &Value, new: &Value) -> usize {
    let units = |[partition, sort, projected]: [&str; 3]| {
        let entries = [old, new].iter().filter(|item| !item[partition].is_null()).count();
        if entries < 2 || (&old[partition], &old[sort]) != (&new[partition], &new[sort]) {
            entries
        } else {
            usize::from(old[projected] != new[projected])
        }
    };
    INDEXES.into_iter().map(units).sum()
}
