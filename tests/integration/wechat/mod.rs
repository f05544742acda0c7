//! WeChat Pay as it behaves when things go wrong.

mod barcodes;
mod codes;
mod connections;
mod keys;
mod payers;
pub(crate) mod tls;

use serde_json::{Value, json};

use crate::harness::System;

/// WeChat answers the next `times` calls of `operation` with this code.
pub(crate) async fn fail_with(system: &System, operation: &str, code: &str, times: u32) {
    let fault =
        json!({ "channel": "wechat", "operation": operation, "code": code, "times": times });
    system.control("faults", fault).await.ok();
}

async fn clear_fault(system: &System, operation: &str) {
    system.fault("wechat", operation, "refuse", 0).await;
}

async fn calls(system: &System, operation: &str) -> u64 {
    system.inspect("calls").await["wechat"][operation].as_u64().unwrap()
}

async fn last_trade(system: &System) -> Value {
    system.trades().await.pop().unwrap()
}
