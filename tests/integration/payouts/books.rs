//! Payouts in the overview, the audit and the daily reconciliation.

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use serde_json::{Value, json};

use super::{ALIPAY, DAY_SECS, HOUR_SECS, Payer, WECHAT};
use crate::v1::client::id;

const DAY: &str = "2026-01-27";

async fn reconciled(payer: &Payer) -> Value {
    payer.operator().get(&format!("reconciliations/{DAY}")).await.ok()
}

#[tokio::test]
async fn the_overview_and_the_daily_reconciliation_count_what_was_paid() {
    let payer = Payer::start().await;
    payer.pay("1", ALIPAY, 100).await;
    payer.confirm(&payer.pay("2", WECHAT, 200).await).await;
    payer.act(&payer.pay("3", WECHAT, 400).await, "cancel", json!({})).await.ok();
    payer.pay("4", WECHAT, 800).await;
    payer.system.advance(DAY_SECS - HOUR_SECS).await;

    let channels = &payer.operator().get("overview?days=2").await.ok()["days"][0]["channels"];
    let paid_out = |channel: &str| [&channels[channel]["paid_out"], &channels[channel]["refunded"]];
    assert_eq!([paid_out("alipay"), paid_out("wechat")], [[100, 0], [200, 0]]);

    let day = reconciled(&payer).await;
    assert_eq!((&day["matched"], &day["differences"]), (&json!(2), &json!([])));
    assert_eq!([&day["channels"][0]["paid_out"], &day["channels"][1]["paid_out"]], [200, 100]);
    assert_eq!(payer.operator().get("audit").await.ok()["payouts"], 4);
}

#[tokio::test]
async fn reconciliation_finds_a_payout_that_came_back_unannounced() {
    let payer = Payer::start().await;
    let payout = payer.pay("1", ALIPAY, 100).await;
    payer.system.control("return", json!({ "number": payout["number"] })).await.ok();
    assert_eq!(payer.status_after(DAY_SECS, &payout).await, "failed");
    let difference = &reconciled(&payer).await["differences"][0];
    let facts = ["kind", "movement", "number"].map(|name| &difference[name]);
    assert_eq!(facts, [&json!("missing_there"), &json!("payout"), &payout["number"]]);
    let today = &payer.operator().get("overview?days=1").await.ok()["days"][0]["channels"];
    assert_eq!(today["alipay"]["payouts_returned"], 100);
    payer.check_books(1).await;
}

#[tokio::test]
async fn a_payout_that_the_channel_will_not_confirm_is_a_difference() {
    let payer = Payer::start().await;
    payer.pay("1", ALIPAY, 100).await;
    payer.system.fault("alipay", "payout_query", "system_error", 1000).await;
    payer.system.advance(DAY_SECS).await;
    assert_eq!(reconciled(&payer).await["differences"][0]["kind"], "unconfirmed");
}

#[tokio::test]
async fn the_audit_notices_a_lost_entry_of_a_payout() {
    let payer = Payer::start().await;
    let payout = payer.pay("1", ALIPAY, 100).await;
    let key = |text: &str| AttributeValue::S(text.into());
    let entry = payer.system.dynamodb().delete_item().table_name(Variables::TABLE);
    let entry =
        entry.key("pk", key(&id(&payout).replace("po_", "ORDER#"))).key("sk", key("ENTRY#0001"));
    entry.send().await.unwrap();
    let violation = &payer.operator().get("audit").await.ok()["violations"][0];
    assert_eq!(violation["kind"], "ledger_mismatch");
    assert!(violation["detail"].as_str().unwrap().contains(&id(&payout)[3..]));
}
