//! Notifications as they were captured: without `terminal_sn`, and of failures too.

use serde_json::{Value, json};

use super::{alarms, calls, start};
use crate::changes::apply;
use crate::harness::System;
use crate::pos::till::Wallet;
use crate::pos::{data, summarize};

async fn set_vendor_key(system: &System, key: Value) {
    apply(system, |config| config["merchants"]["demo"]["shouqianba"]["vendor_key"] = key).await;
}

#[tokio::test]
async fn a_payment_is_booked_on_its_notification_alone() {
    let (system, till) = start().await;
    let opened = till.precreate("A", Wallet::Wechat).await;
    let trade = system.pay(&data(&opened)["qr_code"]).await;
    assert_eq!(trade["callbacks"]["acknowledged"], 1);
    assert_eq!(summarize(&till.query("A").await), "SUCCESS SUCCESS PAID");
    assert_eq!((calls(&system, "query").await, alarms(&system).await), (0, (0, 0)));
}

#[tokio::test]
async fn after_the_vendor_key_changes_the_channel_is_asked() {
    for (is_charged, status, incidents) in
        [(true, "SUCCESS PAID", 0), (false, "IN_PROG CREATED", 1)]
    {
        let (system, till) = start().await;
        let opened = till.precreate("A", Wallet::Wechat).await;
        set_vendor_key(&system, json!("the-next-vendor-key")).await;
        let trade =
            system.pay_with(&data(&opened)["qr_code"], json!({ "charge": is_charged })).await;
        assert_eq!(trade["callbacks"]["acknowledged"], 1);
        assert_eq!(summarize(&till.query("A").await), format!("SUCCESS {status}"));
        assert_eq!(alarms(&system).await, (0, incidents));
    }
}

#[tokio::test]
async fn a_failure_is_followed_up_and_is_no_incident() {
    let (system, till) = start().await;
    till.precreate("LAPSES", Wallet::Wechat).await;
    system.fault("shouqianba", "create", "in_doubt", 1).await;
    till.precreate("DOUBTFUL", Wallet::Wechat).await;
    system.advance(1).await;
    assert_eq!(summarize(&till.query("DOUBTFUL").await), "SUCCESS FAIL_ERROR PAY_ERROR");
    assert_eq!(
        summarize(&till.precreate("DOUBTFUL", Wallet::Wechat).await),
        "PRECREATE_SUCCESS IN_PROG CREATED"
    );

    system.advance(900).await;
    assert_eq!(summarize(&till.query("LAPSES").await), "SUCCESS FAIL_CANCELED PAY_CANCELED");
    assert_eq!(alarms(&system).await, (1, 0));
}
