//! `feiqian dev`: its ports, its data folder and its clock.

use std::collections::BTreeSet;
use std::time::Duration;

use feiqian_shared::time::Timestamp;
use feiqian_shared::{Environment, Gateway};
use serde_json::{Value, json};

use crate::harness::{Call, Client, System};

const HOUR_SECS: u64 = 3600;
const WEEK_SECS: u64 = 7 * 24 * HOUR_SECS;

pub(crate) fn order_request(client: &Client, number: &str) -> Call {
    client.post("/api/pay/wx/order").bearer("demo-key").json(&json!({
        "id": "", "orderPseudoNo": number, "orderTime": "2026-01-31T18:30:00+08:00",
        "orderList": [{ "itemId": "ZHY00001", "itemQty": 1 }], "orderDesc": "",
        "payMethod": "NATIVE", "robotUid": "robot", "robotModel": "yingbin",
        "venderCode": "ZHY", "venderUser": "",
    }))
}

pub(crate) async fn order(client: &Client, number: &str) -> Value {
    order_request(client, number).await.ok()
}

fn query(client: &Client, order: &Value) -> Call {
    client.get("/api/pay/wx/query").bearer("demo-key").query(&[("orderid", &order["orderId"])])
}

pub(crate) async fn pay_status(client: &Client, order: &Value) -> Value {
    query(client, order).await.ok()["payStatus"].take()
}

/// The environment that a function in another process would read from `function.env`.
pub(crate) fn function_environment(system: &System) -> Environment {
    let variables = system.variables();
    Environment::from_variables(|name| variables.get(name).cloned()).unwrap()
}

#[tokio::test]
async fn healthz_answers_and_an_unknown_route_is_not_found() {
    let system = System::start().await;
    system.get("/healthz").await.ok();
    for call in [system.get("/nowhere"), system.get("/api/pay/wx/order")] {
        assert_eq!(call.await.expect(404), json!({ "message": "Not Found" }));
    }
}

#[tokio::test]
async fn what_aws_would_refuse_never_reaches_a_function() {
    let system = System::start().await;
    let post = || system.post("/api/pay/wx/order").bearer("demo-key");
    post().body("application/json", vec![b' '; 7 << 20]).await.expect(413);
    post().header("x-padding", &"x".repeat(11_000)).await.expect(431);
    assert!(system.tap.take().by("kiosk.order").is_empty());

    let refusal = post().body("application/json", vec![b' '; 5 << 20]).await.json();
    assert_eq!(refusal["orderStatus"], "FAIL", "the function words this refusal");
}

#[tokio::test]
async fn function_env_leads_to_the_same_table_and_clock() {
    let system = System::start().await;
    let order = order(&system, "1").await;
    let now = system.advance(HOUR_SECS).await;

    let environment = function_environment(&system);
    let outside = Gateway::new(environment.clone(), environment.world());
    assert!((now..=system.now() + Duration::from_mins(1)).contains(&outside.world().now()));
    let seen = query(&system, &order).send_from(&outside, "127.0.0.1").await.ok();
    assert_eq!(seen["payStatus"], "WAIT");
}

#[tokio::test]
async fn several_systems_run_at_once_and_share_nothing() {
    let (first, second) = tokio::join!(System::start(), System::start());
    let order = order(&first, "1").await;
    first.advance(WEEK_SECS).await;

    query(&second, &order).await.expect(404);
    assert_eq!((first.trades().await.len(), second.trades().await.len()), (1, 0));
    assert!(first.now().since(second.now()) > Duration::from_hours(6 * 24));
}

#[tokio::test]
async fn the_clock_survives_a_restart() {
    let system = System::setup().on_disk().start().await;
    let start = system.now();
    let now = system.advance(WEEK_SECS).await;
    assert!(now >= Timestamp::from_secs(start.secs()) + Duration::from_secs(WEEK_SECS));
    assert!(system.restart().await.now() >= now);
}

#[tokio::test]
async fn a_trade_from_before_a_restart_calls_back_to_the_new_port() {
    let system = System::setup().on_disk().start().await;
    let order = order(&system, "1").await;
    let system = system.restart().await;
    assert_eq!(system.pay(&order["codeUrl"]).await["callbacks"]["acknowledged"], 1);
    assert_eq!(pay_status(&system, &order).await, "SUCCESS");
}

#[tokio::test]
async fn advances_at_the_same_time_add_up() {
    let system = System::start().await;
    let start = system.now();
    tokio::join!(system.advance(HOUR_SECS), system.advance(HOUR_SECS));
    assert!(system.now().since(start) >= Duration::from_hours(2));
}

#[tokio::test]
async fn a_bad_advance_is_refused_by_name_and_moves_nothing() {
    let system = System::start().await;
    let start = system.now();
    for body in [
        json!({}),
        json!([3600]),
        json!({ "advance_seconds": -1 }),
        json!({ "advance_seconds": 1.5 }),
        json!({ "advance_seconds": "soon" }),
        json!({ "advance_seconds": u64::MAX }),
        json!({ "advance_seconds": 3600, "advance_days": 1 }),
    ] {
        let refusal = system.control("clock", body.clone()).await.expect(400);
        assert!(refusal["error"].as_str().unwrap().contains("advance_seconds"), "{body}");
    }
    assert!(system.now().since(start) < Duration::from_mins(30));
}

/// Advances the clock by each of `steps_secs` with one unpaid order. Returns how often the channel
/// was polled and how often the dispatcher ran.
async fn polls_and_ticks(steps_secs: &[u64]) -> (usize, usize) {
    let system = System::start().await;
    let order = order(&system, "1").await;
    for &secs in steps_secs {
        system.advance(secs).await;
    }
    assert_eq!(pay_status(&system, &order).await, "EXPIRE");
    let traffic = system.tap.take();
    let ticks: BTreeSet<_> =
        traffic.by("workers.dispatch").iter().map(|call| call.invocation.unwrap().id).collect();
    let polls = traffic.by("workers.jobs");
    (polls.iter().filter(|call| call.action.starts_with("/v3/pay/")).count(), ticks.len())
}

#[tokio::test]
async fn one_long_advance_runs_the_same_jobs_as_short_ones_and_skips_the_idle_ticks() {
    let (polls, ticks) = polls_and_ticks(&[WEEK_SECS]).await;
    let (stepped_polls, _) = polls_and_ticks(&[600; 13]).await;
    // Real time passes too, and may push the last poll past the order's deadline.
    assert!(polls >= 10 && polls.abs_diff(stepped_polls) <= 1, "{polls} and {stepped_polls}");
    // Of the week's 10,080 ticks, only one for each late poll and each morning's reconciliation
    // should run.
    assert!(ticks < polls + 14, "{ticks} ticks");
}
