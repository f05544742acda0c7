//! What recorded calls use of AWS, and what that costs at its list prices.

// The floats here are estimates of a bill, not amounts in the books.
#![allow(clippy::float_arithmetic)]

use std::collections::{BTreeMap, BTreeSet};

use feiqian_shared::model::Queue;
use serde_json::Value;

use crate::{RecordedCall, Traffic, item_bytes};

// US East, in dollars for a million.
const HTTP_REQUESTS: f64 = 1.00;
const REST_REQUESTS: f64 = 3.50;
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

#[derive(Clone, Copy, Debug)]
pub struct Usage {
    pub http_requests: usize,
    /// Tills' requests, which go through the dearer REST API.
    pub rest_requests: usize,
    pub messages: usize,
    pub aws_calls: usize,
    /// Calls to channels and to merchants.
    pub outside_calls: usize,
    pub write_units: usize,
    pub read_units: usize,
    /// Time that functions spent asleep. Calls do not show it, so the caller adds it.
    pub held_secs: usize,
}

impl Usage {
    /// Counts what orders caused. `traffic` must begin before their first writes.
    pub fn of(traffic: &Traffic) -> Usage {
        // The dispatcher and the daily reconciliation run whether or not anybody pays.
        let is_fixed = |name| ["workers.dispatch", "workers.reconciliation"].contains(&name);
        let calls = Vec::from_iter(traffic.iter().filter(|call| !is_fixed(call.function())));
        let invocations = |selects: fn(&str) -> bool| {
            let selected = calls.iter().filter_map(|call| call.invocation);
            BTreeSet::from_iter(selected.filter(|it| selects(it.function)).map(|it| it.id)).len()
        };
        let rest_requests = invocations(|name| name.starts_with("pos."));
        let sends = traffic.iter().filter(|call| !is_for_reconciliation(call));
        let entries = sends.filter_map(|call| call.request["Entries"].as_array());
        let outside_calls = calls.iter().filter(|call| call.service.is_empty()).count();
        let reads = calls.iter().filter(|call| call.action == "GetItem");
        let reads = reads.map(|call| call.item_bytes().iter().sum::<usize>().div_ceil(4096).max(1));
        Usage {
            http_requests: invocations(|name| !name.starts_with("workers.")) - rest_requests,
            rest_requests,
            messages: entries.flatten().count(),
            aws_calls: calls.len() - outside_calls,
            outside_calls,
            write_units: write_units(&calls),
            read_units: reads.sum(),
            held_secs: 0,
        }
    }

    /// Each line of the bill: its name, its quantity, and its dollars for a million times this
    /// usage. Messages are priced as on a quiet queue, where each is sent, received, run and deleted
    /// by itself.
    pub fn bill(&self) -> [(&'static str, f64, f64); 8] {
        let invocations = (self.http_requests + self.rest_requests + self.messages) as f64;
        let seconds = self.aws_calls as f64 * AWS_CALL_SECS
            + self.outside_calls as f64 * OUTSIDE_CALL_SECS
            + self.held_secs as f64;
        [
            ("HTTP API requests", self.http_requests as f64, HTTP_REQUESTS),
            ("REST API requests", self.rest_requests as f64, REST_REQUESTS),
            ("Lambda invocations", invocations, INVOCATIONS),
            ("Lambda GB-seconds", seconds * MEMORY_GB, ARM_GB_SECONDS),
            ("DynamoDB write units", self.write_units as f64, WRITE_UNITS),
            ("DynamoDB read units", self.read_units as f64, READ_UNITS),
            ("SQS requests", 3.0 * self.messages as f64, SQS_REQUESTS),
            ("Log kilobytes", invocations * LOG_KILOBYTES_PER_INVOCATION, LOG_KILOBYTES),
        ]
        .map(|(name, quantity, price)| (name, quantity, quantity * price))
    }

    /// The price of a million times this usage.
    pub fn dollars(&self) -> f64 {
        self.bill().iter().map(|(.., dollars)| dollars).sum()
    }
}

fn is_for_reconciliation(call: &RecordedCall) -> bool {
    call.request["QueueUrl"].as_str().is_some_and(|url| url.ends_with(Queue::Reconciliation.name()))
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
