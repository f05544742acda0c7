//! How often an unpaid order is queried, what that costs, and what a lost or doubled message does.

use serde_json::{Value, json};

use crate::harness::{Fault, Rule, System, Traffic, Usage};
use crate::kiosk::device::{Device, stored};
use crate::v1::client::{V1, handle};

const HOUR_SECS: u64 = 3600;

async fn channel_calls(system: &System) -> u64 {
    let calls = system.inspect("calls").await;
    let operations = calls.as_object().unwrap().values().flat_map(|it| it.as_object().unwrap());
    operations.filter(|(name, _)| *name != "bill").filter_map(|(_, count)| count.as_u64()).sum()
}

/// A kiosk order whose first poll is over, so that its interim polls are on their way.
async fn order_after_its_first_poll(system: &System) -> Value {
    let order = Device::demo(system).order("1").await;
    system.advance(31).await;
    order
}

async fn lose_the_callback(system: &System, order: &Value) {
    system.pay_with(&order["codeUrl"], json!({ "callbacks": 0 })).await;
}

fn write_count(traffic: &Traffic) -> usize {
    traffic.iter().filter(|call| matches!(&*call.action, "PutItem" | "TransactWriteItems")).count()
}

#[tokio::test]
async fn a_million_abandoned_kiosk_orders_cost_under_55_dollars() {
    let system = System::start().await;
    let orders = 5_u8;
    for number in 0..orders {
        Device::demo(&system).order(&number.to_string()).await;
    }
    system.advance(3 * HOUR_SECS).await;
    let usage = Usage::of(&system.tap.take());
    assert_eq!(usage.outside_calls, 12 * usize::from(orders), "{usage:?}");
    assert!(usage.dollars() <= 55.0 * f64::from(orders), "{:?}", usage.bill());
    assert!(system.trades().await.iter().all(|trade| trade["state"] == "closed"));
}

#[tokio::test]
async fn an_abandoned_v1_payment_takes_at_most_14_channel_calls_however_long_it_lives() {
    let system = System::start().await;
    let v1 = V1::demo(&system);
    for (wallet, client) in [("wechat_pay", "web"), ("alipay", "qr")] {
        for lifetime_secs in [90, 600, 2 * HOUR_SECS, 24 * HOUR_SECS] {
            let before = channel_calls(&system).await;
            let mut fields = crate::v1::client::method(wallet, json!({ "client": client }));
            fields["confirm"] = json!(true);
            fields["expires_at"] = json!(system.now().secs().cast_unsigned() + lifetime_secs);
            let intent = v1.intent(fields).await.ok();
            system.advance(lifetime_secs + 600).await;
            assert_eq!(v1.again(&intent).await["status"], "canceled");
            let calls = channel_calls(&system).await - before;
            assert!((3..=14).contains(&calls), "{wallet}, {lifetime_secs} s: {calls}");
        }
    }
}

#[tokio::test]
async fn a_checkout_abandoned_in_the_wallet_stays_within_its_counts() {
    let system = System::start().await;
    let session = V1::demo(&system).session(json!({})).await;
    let page = system.get(session["url"].as_str().unwrap());
    assert_eq!(page.header("user-agent", "Mobile AlipayClient/10").await.status, 302);
    system.advance(25 * HOUR_SECS).await;
    let usage = Usage::of(&system.tap.take());
    assert_eq!(V1::demo(&system).again(&session).await["status"], "expired");
    assert!(usage.outside_calls <= 14 && usage.write_units <= 120, "{usage:?}");
}

#[tokio::test]
async fn a_lost_callback_is_found_within_a_minute_at_any_time_in_the_first_five() {
    let system = System::start().await;
    let (device, start) = (Device::demo(&system), system.now());
    let mut orders = Vec::new();
    for number in 0..15 {
        orders.push(device.order(&number.to_string()).await);
    }
    for order in &orders {
        if system.now().since(start).as_secs() < 290 {
            lose_the_callback(&system, order).await;
        }
        system.advance(19).await;
    }
    system.advance(60).await;
    let mut delays = Vec::new();
    for order in &orders {
        if let Some((_, payment)) = stored(&system, order).await.payment() {
            delays.push(payment.booked_at.since(payment.paid_at()).as_secs());
        }
    }
    let trades = system.trades().await;
    assert_eq!(delays.len(), trades.iter().filter(|trade| trade["state"] == "paid").count());
    assert!(delays.len() > 10 && delays.iter().all(|secs| *secs <= 60), "{delays:?}");
}

#[tokio::test]
async fn the_code_of_a_cancelled_payment_is_still_watched_each_minute() {
    let system = System::start().await;
    let v1 = V1::demo(&system);
    let intent = v1.confirmed("alipay", json!({ "client": "qr" })).await.ok();
    system.advance(40).await;
    v1.act(&intent, "cancel", &json!({})).await.ok();
    system.advance(60).await;
    system.pay_with(handle(&intent), json!({ "callbacks": 0 })).await;
    system.advance(60).await;
    assert_eq!(system.trades().await[0]["refunded"], 1000);
}

#[tokio::test]
async fn an_interim_poll_that_learns_nothing_writes_nothing_and_needs_no_dispatcher() {
    let system = System::start().await;
    order_after_its_first_poll(&system).await;
    system.tap.take();
    system.advance(230).await;
    let traffic = system.tap.take();
    assert_eq!((traffic.to("").len(), write_count(&traffic), traffic.to("sqs").len()), (4, 0, 0));
}

#[tokio::test]
async fn doubled_messages_do_not_multiply() {
    let system = System::start().await;
    system.tap.add(Rule::new("SendMessage", Fault::Double).always());
    Device::demo(&system).order("1").await;
    system.advance(3 * HOUR_SECS).await;
    // Each of the four interim polls runs twice. Of a stored check's copies, one wins the claim.
    assert_eq!(system.inspect("calls").await["wechat"]["query"], 10 + 4);
}

#[tokio::test]
async fn an_interim_poll_whose_worker_fails_leaves_the_others_to_run() {
    let system = System::start().await;
    let order = order_after_its_first_poll(&system).await;
    lose_the_callback(&system, &order).await;
    system.tap.add(Rule::new("GetItem", Fault::Deny).by("workers.jobs"));
    system.advance(60).await;
    assert!(!stored(&system, &order).await.is_paid());
    // This ends before the failed message is delivered again.
    system.advance(51).await;
    assert!(stored(&system, &order).await.is_paid());
}

#[tokio::test]
async fn with_every_interim_poll_lost_the_stored_check_finds_the_payment() {
    let system = System::start().await;
    system.tap.add(Rule::new("SendMessage", Fault::Swallow).by("workers.jobs").always());
    let order = order_after_its_first_poll(&system).await;
    lose_the_callback(&system, &order).await;
    system.advance(240).await;
    let waiting = stored(&system, &order).await;
    // A job that is not overdue raises no alarm.
    assert!(!waiting.is_paid() && waiting.job().unwrap().due > system.now());
    system.advance(100).await;
    assert!(stored(&system, &order).await.is_paid());
}

#[tokio::test]
async fn a_paid_order_is_not_queried_by_the_polls_that_were_on_their_way() {
    let system = System::start().await;
    let order = order_after_its_first_poll(&system).await;
    system.pay(&order["codeUrl"]).await;
    system.tap.take();
    system.advance(600).await;
    let traffic = system.tap.take();
    assert_eq!((traffic.to("").len(), write_count(&traffic)), (0, 0));
}
