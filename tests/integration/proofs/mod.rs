//! Guarantees that hold across all the APIs.

mod access;
mod applying;
mod cases;
mod cold_starts;
mod crashes;
mod credentials;
mod dump;
mod early_callbacks;
#[cfg(target_os = "linux")]
mod floods;
mod format_2;
pub(crate) mod instance;
mod limits;
mod many_merchants;
mod paged_directory;
mod records;
mod scenes;
mod stored_format;

use std::collections::BTreeMap;

use feiqian_functions::{Endpoint, FUNCTIONS, Route, Trigger};
use serde_json::{Value, json};

use crate::harness::{Client, Reply};

const DAY_SECS: u64 = 86_400;

/// Every route in the table, with its function's name.
fn routes() -> impl Iterator<Item = (&'static str, &'static Endpoint, &'static Route)> {
    let endpoints = FUNCTIONS.iter().filter_map(|function| match &function.trigger {
        Trigger::Http(endpoint) => Some((function.name, endpoint)),
        Trigger::Queue(_) | Trigger::Schedule => None,
    });
    endpoints.flat_map(|(name, it)| it.routes.iter().map(move |route| (name, it, route)))
}

/// The status, any redirect and the body, to look for words in.
fn reply_text(reply: &Reply) -> String {
    format!("HTTP {} {}{}", reply.status, reply.header("location"), reply.text())
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("not a string: {value}")).to_owned()
}

/// `GET /ops/{target}` as the merchant's operator.
async fn ops_get(client: &Client, merchant: &str, target: &str) -> Value {
    client.get(&format!("/ops/{target}")).bearer(&format!("{merchant}-operator")).await.ok()
}

/// `POST /ops/{target}` as the operator of `demo`.
async fn ops_post(client: &Client, target: &str, body: Value) -> Value {
    client.post(&format!("/ops/{target}")).bearer("demo-operator").json(&body).await.ok()
}

async fn orders(client: &Client, merchant: &str) -> Vec<Value> {
    let mut orders: Vec<Value> = Vec::new();
    for number in 1.. {
        let target = format!("orders?size=200&from=2026-01-01&page={number}");
        let page = ops_get(client, merchant, &target).await;
        orders.extend_from_slice(page["items"].as_array().unwrap());
        if page["total"].as_u64() <= Some(number * 200) {
            break;
        }
    }
    orders
}

/// Once all work is done, each order holds what the channels hold for it, and the audit is clean.
pub(crate) async fn check_books(client: &Client) {
    let fen = |record: &Value, name: &str| record[name].as_i64().unwrap();
    let mut ours = BTreeMap::new();
    for merchant in ["demo", "other"] {
        for order in orders(client, merchant).await {
            ours.insert(text(&order["id"]), fen(&order, "paid") - fen(&order, "refunded"));
        }
        assert_eq!(ops_get(client, merchant, "audit").await["violations"], json!([]));
        assert_eq!(ops_get(client, merchant, "attention").await["stuck_orders"], json!([]));
    }
    let mut theirs: BTreeMap<_, _> = ours.keys().map(|id| (id.clone(), 0)).collect();
    for trade in client.trades().await.iter().filter(|trade| trade["state"] == "paid") {
        let number = text(&trade["out_trade_no"]);
        let order = theirs.iter_mut().find(|(id, _)| number.starts_with(*id));
        let (_, kept) = order.unwrap_or_else(|| panic!("no order has {trade}"));
        *kept += fen(trade, "amount") - fen(trade, "refunded");
    }
    assert_eq!(ours, theirs);
}
