//! WeChat's callbacks: doubled, lost, early, forged and mismatched.

use feiqian_shared::model::{Account, ChannelId, Line, Side, Source};
use feiqian_shared::money::Fen;
use serde_json::json;

use super::device::{Device, incidents, ledger, stored, trade_states};
use crate::harness::{Fault, Rule, System};

#[tokio::test]
async fn twenty_copies_of_a_callback_make_one_ledger_entry() {
    let system = System::start().await;
    let order = Device::demo(&system).order("1").await;
    let paid = system.pay_with(&order["codeUrl"], json!({"callbacks": 20})).await;
    assert_eq!(paid["callbacks"]["statuses"], json!(vec![200; 20]));

    let entries = ledger(&system, &order).await;
    let line = |side, account| Line { side, account, amount: Fen::new(6880) };
    let lines = [
        line(Side::Debit, Account::Channel(ChannelId::Wechat)),
        line(Side::Credit, Account::Sales),
    ];
    assert_eq!(entries.len(), 1);
    assert_eq!(entries[0].lines, lines);
}

#[tokio::test]
async fn polling_replaces_a_lost_callback_within_a_minute_and_always_before_expiry() {
    for (paid_after_secs, found_within_secs) in [(0, 60), (151, 60), (298, 60), (7190, 11)] {
        let system = System::start().await;
        let device = Device::demo(&system);
        let order = device.order("1").await;
        system.advance(paid_after_secs).await;
        system.pay_with(&order["codeUrl"], json!({"callbacks": 0})).await;
        system.advance(found_within_secs).await;
        assert_eq!(device.status(&order).await, "SUCCESS/SUCCESS", "{paid_after_secs}");
        assert_eq!(stored(&system, &order).await.payment().unwrap().1.source, Source::Query);
    }
}

#[tokio::test]
async fn a_forged_or_mismatched_callback_pays_nothing() {
    for (tamper, status, kept) in [
        (json!({"probe": true}), 401, 0),
        (json!({"amount": 1}), 200, 1),
        (json!({"app_id": "wx0000000000000000"}), 200, 1),
        (json!({"mch_id": "1900000000"}), 200, 1),
    ] {
        let system = System::start().await;
        let device = Device::demo(&system);
        let order = device.order("1").await;
        let before = stored(&system, &order).await;
        let fields = json!({"tamper": tamper, "charge": false, "callbacks": 2});
        let sent = system.pay_with(&order["codeUrl"], fields).await;
        assert_eq!(sent["callbacks"]["statuses"], json!([status, status]), "{tamper}");
        assert_eq!(stored(&system, &order).await, before, "{tamper}");
        assert_eq!(incidents(&system).await.len(), kept, "{tamper}");

        system.pay(&order["codeUrl"]).await;
        assert_eq!(device.status(&order).await, "SUCCESS/SUCCESS");
    }
}

#[tokio::test]
async fn an_unsigned_callback_stores_nothing() {
    let system = System::start().await;
    let before = system.items().await;
    for merchant in ["demo", "nobody", "no%20body"] {
        let path = format!("/webhooks/wechat/{merchant}");
        let refusal = system.post(&path).json(&json!({"event_type": "TRANSACTION.SUCCESS"})).await;
        assert_eq!(refusal.expect(401)["code"], "FAIL");
    }
    assert_eq!(system.items().await, before);
}

#[tokio::test]
async fn a_callback_that_cannot_be_booked_is_refused_and_comes_again() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("1").await;
    system.tap.add(Rule::new("TransactWriteItems", Fault::Deny));
    assert_eq!(system.pay(&order["codeUrl"]).await["callbacks"]["statuses"], json!([503]));
    system.advance(16).await;
    assert_eq!(stored(&system, &order).await.payment().unwrap().1.source, Source::Callback);
}

#[tokio::test]
async fn a_payment_of_a_trade_whose_create_went_unanswered_stands() {
    let system = System::start().await;
    let device = Device::demo(&system);
    system.fault("wechat", "create", "lose_reply", 1).await;
    let failure = device.send(&device.body("1")).await.expect(502);
    system.pay(&system.trades().await[0]["out_trade_no"]).await;
    assert_eq!(device.status(&failure).await, "SUCCESS/SUCCESS");

    assert_eq!(device.send(&device.body("1")).await.expect(409)["errCode"], "ORDER_PAID");
    assert_eq!(trade_states(&system).await, ["paid"]);
}

#[tokio::test]
async fn callbacks_are_believed_across_a_rotation_of_platform_certificates() {
    let system = System::start().await;
    for device in [Device::demo(&system), Device::other(&system)] {
        let order = device.order("1").await;
        system.control("rotate", json!({"channel": "wechat"})).await.ok();
        system.pay(&order["codeUrl"]).await;
        system.advance(16).await;
        assert_eq!(stored(&system, &order).await.payment().unwrap().1.source, Source::Callback);
        device.order("2").await;
    }
    assert_eq!(system.inspect("calls").await["wechat"]["certificates"], 2);
}
