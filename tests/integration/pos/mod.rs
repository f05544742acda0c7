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

/// Moves the clock for as long as the request is held.
pub(crate) async fn held(system: &System, request: impl Future<Output = Value>) -> Value {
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
pub(crate) fn gist(reply: &Value) -> String {
    let inner = reply.get("biz_response").unwrap_or(reply);
    let data = &inner["data"];
    let parts =
        [&inner["result_code"], &inner["error_code"], &data["status"], &data["order_status"]];
    parts.into_iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" ")
}

fn data(reply: &Value) -> &Value {
    &reply["biz_response"]["data"]
}

/// The fen that payers are out of pocket, by the channels' own books.
pub(crate) async fn kept(client: &crate::harness::Client) -> u64 {
    let fen = |trade: &Value, name: &str| trade[name].as_u64().unwrap();
    let trades = client.trades().await;
    let paid = trades.iter().filter(|trade| trade["state"] == "paid");
    paid.map(|trade| fen(trade, "amount") - fen(trade, "refunded")).sum()
}

/// What the functions have asked of any channel or merchant since the tap was last read.
fn outside_calls(system: &System) -> Vec<String> {
    system.tap.take().to("").actions().into_iter().map(str::to_owned).collect()
}

const PAID: &str = "PAY_SUCCESS SUCCESS PAID";
const TIMED_OUT: &str = "PAY_FAIL TRADE_TIMEOUT FAIL_CANCELED PAY_CANCELED";
