//! Shouqianba as it really answers: its codes, doubts and notifications, and terminals without its
//! store API.

mod codes;
mod doubts;
mod notifications;
mod terminals;

use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use crate::changes::{TestOrder, attention_list};
use crate::harness::System;
use crate::pos::till::{Route, Till, Wallet};
use crate::pos::{PAID, data, summarize};

/// 2026-01-27 08:00 in Beijing.
const START: Timestamp = Timestamp::from_secs(1_769_472_000);
const DAY_SECS: u64 = 86_400;

async fn start() -> (System, Till) {
    let system = System::setup().starting_at(START).start().await;
    let till = Till::new(&system, Route::Shouqianba);
    (system, till)
}

/// A sale of 1000 fen, as operators see it.
async fn sell<'a>(system: &'a System, till: &Till, number: &str) -> TestOrder<'a> {
    let sale = till.pay(number, &Wallet::Wechat.barcode("00")).await;
    assert_eq!(summarize(&sale), PAID, "{sale}");
    TestOrder::new(system, &data(&sale)["sn"])
}

async fn fail_with(system: &System, operation: &str, code: &str, times: u32) {
    let fault =
        json!({ "channel": "shouqianba", "operation": operation, "code": code, "times": times });
    system.control("faults", fault).await.ok();
}

async fn calls(system: &System, operation: &str) -> u64 {
    system.inspect("calls").await["shouqianba"][operation].as_u64().unwrap()
}

async fn last_trade(system: &System) -> Value {
    system.trades().await.pop().unwrap()
}

/// How many orders are stuck, and how many incidents are open.
async fn alarms(system: &System) -> (usize, usize) {
    (
        attention_list(system, "stuck_orders").await.len(),
        attention_list(system, "incidents").await.len(),
    )
}
