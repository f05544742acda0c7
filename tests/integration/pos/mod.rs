//! The pos API. Each test runs through Shouqianba and then directly, unless it is about one route.

mod crashes;
mod input;
mod keys;
mod mapping;
mod paying;
mod preorders;
mod refunds;
mod sites;
pub(crate) mod till;

use serde_json::Value;
use till::{Route, Till};

use crate::harness::System;

async fn on_both_routes(test: impl AsyncFn(&System, &Till)) {
    for route in Route::BOTH {
        let system = System::start().await;
        println!("on route {route:?}");
        test(&system, &Till::new(&system, route)).await;
    }
}

/// Awaits the request, advancing the clock for as long as the gateway holds it.
pub(crate) async fn advance_until_done(
    system: &System,
    request: impl Future<Output = Value>,
) -> Value {
    tokio::pin!(request);
    for _ in 0..20 {
        tokio::select! {
            biased;
            reply = &mut request => return reply,
            () = system.until_held(1) => system.advance(15).await,
        };
    }
    panic!("the request is never answered");
}

/// A reply's result code, error code, status and order status, as far as it has them.
pub(crate) fn summarize(reply: &Value) -> String {
    let inner = reply.get("biz_response").unwrap_or(reply);
    let data = &inner["data"];
    let parts =
        [&inner["result_code"], &inner["error_code"], &data["status"], &data["order_status"]];
    parts.into_iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" ")
}

pub(crate) fn data(reply: &Value) -> &Value {
    &reply["biz_response"]["data"]
}

/// What payers have paid less their refunds, by the channels' own records.
pub(crate) async fn net_paid_fen(client: &crate::harness::Client) -> u64 {
    let fen = |trade: &Value, name: &str| trade[name].as_u64().unwrap();
    let trades = client.trades().await;
    let paid = trades.iter().filter(|trade| trade["state"] == "paid");
    paid.map(|trade| fen(trade, "amount") - fen(trade, "refunded")).sum()
}

/// The paths that the functions have called at channels and merchants since the recorded calls were
/// last taken.
fn outside_calls(system: &System) -> Vec<String> {
    system.tap.take().to("").actions().into_iter().map(str::to_owned).collect()
}

pub(crate) const PAID: &str = "PAY_SUCCESS SUCCESS PAID";
const TIMED_OUT: &str = "PAY_FAIL TRADE_TIMEOUT FAIL_CANCELED PAY_CANCELED";
