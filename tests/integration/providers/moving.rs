//! Moving between direct and provider mode, with payments in flight.

use serde_json::{Value, json};

use super::{
    DAY_SECS, PROVIDER, START, check_books, matched, move_under_provider, provider_settings, start,
};
use crate::changes::{TestOrder, apply};
use crate::harness::System;
use crate::v1::client::{V1, handle};

/// At each channel: one to be announced, one whose callback is lost, and one that is abandoned.
async fn open_payments(api: &V1) -> Vec<Value> {
    let mut intents = Vec::new();
    for (wallet, client) in [("wechat_pay", "web"), ("alipay", "qr")] {
        for _ in 0..3 {
            intents.push(api.confirmed(wallet, json!({ "client": client })).await.ok());
        }
    }
    intents
}

async fn finish(system: &System, api: &V1, intents: Vec<Value>) {
    for three in intents.chunks(3) {
        system.pay(handle(&three[0])).await;
        assert_eq!(api.again(&three[0]).await["status"], "succeeded");
        system.pay_with(handle(&three[1]), json!({ "callbacks": 0 })).await;
        assert_eq!(api.act(&three[2], "cancel", &json!({})).await.ok()["status"], "canceled");
    }
    system.advance(90).await;
    for three in intents.chunks(3) {
        let refund = api.refund(&three[1], json!({ "amount": 100 })).await.ok();
        system.advance(60).await;
        assert_eq!(api.again(&refund).await["status"], "succeeded");
    }
}

async fn move_back(system: &System) {
    let direct = json!(system.merchants_config())["merchants"]["demo"].take();
    apply(system, |config| config["merchants"]["demo"] = direct).await;
}

#[tokio::test]
async fn payments_in_flight_settle_where_they_began_in_both_directions() {
    let system = System::setup().starting_at(START).start().await;
    let api = V1::demo(&system);
    let direct = open_payments(&api).await;
    move_under_provider(&system, "demo", true).await;
    finish(&system, &api, direct).await;

    let through_provider = open_payments(&api).await;
    move_back(&system).await;
    finish(&system, &api, through_provider).await;

    let trades = system.trades().await;
    assert_eq!(trades.iter().filter(|trade| trade["provider"] == PROVIDER).count(), 6);
    system.advance(DAY_SECS).await;
    assert_eq!(matched(&system, "demo").await, 12);
    check_books(&system).await;
}

#[tokio::test]
async fn a_providers_new_keys_reach_an_account_that_has_left_it() {
    let system = start().await;
    let order = TestOrder::paid(&system, "wechat").await;
    apply(&system, |config| {
        config["providers"][PROVIDER]["wechat"]["serial_no"] = json!("0123ABCD")
    })
    .await;
    move_back(&system).await;

    let renewed = provider_settings(&system).await;
    apply(&system, |config| config["providers"][PROVIDER] = renewed).await;
    order.refund("K", 100).await;
    system.advance(60).await;
    assert_eq!(order.refunds().await, ["100 succeeded"]);
}
