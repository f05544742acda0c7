//! The 24 hours that a refund waits, and what can hold it longer.

use feiqian_shared::time::Timestamp;
use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};

use super::client::{Shop, data, refund_calls, refunded};
use super::{DAY_SECS, HOUR_SECS, check_refused};
use crate::harness::{Fault, Rule, System};

/// A whole refund of a new order paid with Alipay, whose refunds succeed at once.
async fn waiting_refund(shop: &Shop) -> Value {
    shop.refund(&shop.paid_order("ann", "10").await, "1", None).await
}

/// How many refunds the channels were asked for, and how much they paid back.
async fn sent(system: &System) -> (u64, u64) {
    (refund_calls(system).await, refunded(system).await)
}

/// Moves the clock to `secs` after a refund was asked for, however long the test has taken.
async fn advance_to(system: &System, refund: &Value, secs: u64) {
    let asked = Timestamp::parse(refund["refundApplyTime"].as_str().unwrap(), "%Y-%m-%d %H:%M:%S");
    system.advance(secs - system.now().since(asked.unwrap()).as_secs()).await;
}

#[tokio::test]
async fn a_refund_is_sent_once_after_24_hours_whatever_becomes_of_its_messages() {
    for fault in [None, Some(Fault::Double), Some(Fault::Swallow)] {
        let system = System::start().await;
        let refund = waiting_refund(&Shop::demo(&system)).await;
        advance_to(&system, &refund, DAY_SECS - 600).await;
        if let Some(fault) = fault {
            system.tap.add(Rule::new("SendMessage", fault).by("workers.dispatch"));
        }
        advance_to(&system, &refund, DAY_SECS - 60).await;
        assert_eq!(sent(&system).await, (0, 0), "{fault:?}");
        advance_to(&system, &refund, DAY_SECS + 61).await;
        assert_eq!(sent(&system).await, (1, 5000), "{fault:?}");
        system.advance(DAY_SECS).await;
        assert_eq!(sent(&system).await, (1, 5000), "{fault:?}");
        assert_eq!(system.tap.take().iter().find_map(|call| call.fault), fault);
    }
}

#[tokio::test]
async fn a_refund_waits_across_a_restart() {
    let system = System::setup().on_disk().start().await;
    let refund = waiting_refund(&Shop::demo(&system)).await;
    advance_to(&system, &refund, DAY_SECS - 60).await;
    let system = system.restart().await;
    assert_eq!(refunded(&system).await, 0);
    advance_to(&system, &refund, DAY_SECS + 60).await;
    assert_eq!(sent(&system).await, (1, 5000));
}

#[tokio::test]
async fn a_refund_suspended_at_hour_23_and_resumed_at_hour_50_is_sent_within_a_minute() {
    for (hold, release) in [("suspend", "normal"), ("off", "on")] {
        let system = System::start().await;
        let shop = Shop::demo(&system);
        let refund = waiting_refund(&shop).await;
        system.advance(23 * HOUR_SECS).await;
        assert_eq!(data(&shop.operate(hold, &refund).await), "success");
        system.advance(27 * HOUR_SECS).await;
        assert_eq!(sent(&system).await, (0, 0), "{hold}");
        let row = shop.rows("queryRefundInfo", json!({ "refundState": "0" })).await.remove(0);
        let switch = data(&shop.crm_get("autoRefundState", json!({})).await);
        let shown = if hold == "off" { ["normal", "off"] } else { ["suspend", "on"] };
        assert_eq!([&row["operation"], &switch], shown);

        shop.operate(release, &refund).await.ok();
        system.advance(60).await;
        assert_eq!(sent(&system).await, (1, 5000), "{hold}");
        check_refused(&shop.operate("suspend", &refund).await, 409, "already been sent");
    }
}

#[tokio::test]
async fn a_refund_goes_only_when_its_time_has_come_and_nothing_holds_it() {
    for steps in [
        [("suspend", 1), ("off", 1), ("normal", 1), ("on", 20), ("on", 2)],
        [("off", 25), ("suspend", 1), ("on", 1), ("on", 30), ("normal", 0)],
        [("suspend", 25), ("off", 1), ("normal", 1), ("normal", 30), ("on", 0)],
    ] {
        let system = System::start().await;
        let shop = Shop::demo(&system);
        let refund = waiting_refund(&shop).await;
        for (operation, hours) in steps {
            assert_eq!(sent(&system).await, (0, 0), "{steps:?}");
            shop.operate(operation, &refund).await.ok();
            system.advance(hours * HOUR_SECS + 60).await;
        }
        assert_eq!(sent(&system).await, (1, 5000), "{steps:?}");
    }
}

#[tokio::test]
async fn five_hundred_held_refunds_go_within_a_minute_of_the_switch() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    shop.operate("off", &Value::Null).await.ok();
    let ask = async |_| shop.to_refund(&shop.paid_order("ann", "10").await, "1", None).await.ok();
    stream::iter(0..500).map(ask).buffer_unordered(8).count().await;
    system.advance(30 * HOUR_SECS).await;
    assert_eq!(shop.total("queryRefundInfo", json!({ "refundState": "0" })).await, 500);
    assert_eq!(sent(&system).await, (0, 0));

    shop.operate("on", &Value::Null).await.ok();
    system.advance(60).await;
    assert_eq!(sent(&system).await, (500, 500 * 5000));
    assert_eq!(shop.total("queryRefundInfo", json!({ "refundState": "2" })).await, 500);
}

#[tokio::test]
async fn a_suspension_racing_the_send_either_holds_or_is_refused() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let refunds = join_all((0..12).map(|_| waiting_refund(&shop))).await;
    for refund in &refunds {
        shop.operate("suspend", refund).await.ok();
    }
    system.advance(DAY_SECS + 60).await;

    // Resuming wakes a worker at once. Each round gives the worker a longer head start on the
    // suspension.
    let mut refused = 0;
    for (head_start, refund) in refunds.iter().enumerate() {
        shop.operate("normal", refund).await.ok();
        for _ in 0..head_start / 3 {
            shop.crm_get("autoRefundState", json!({})).await.ok();
        }
        let status = shop.operate("suspend", refund).await.status;
        system.advance(600).await;
        let row = shop.refund_row(refund["orderNo"].as_str().unwrap(), "1").await;
        let outcome = (status, row["refundState"].as_str().unwrap());
        assert!(matches!(outcome, (200, "0") | (409, "2")), "{outcome:?}");
        refused += u64::from(status == 409);
    }
    assert_eq!(sent(&system).await, (refused, refused * 5000));
}

#[tokio::test]
async fn a_hold_that_lands_between_the_workers_read_and_its_write_wins() {
    for hold in ["suspend", "off"] {
        let system = System::start().await;
        let shop = Shop::demo(&system);
        let refund = waiting_refund(&shop).await;
        shop.operate("suspend", &refund).await.ok();
        system.advance(DAY_SECS + 60).await;

        // The worker has decided to send, and retries that very write while it meets conflicts.
        system.tap.add(Rule::new("Transact", Fault::Conflict).by("workers.refunds").always());
        system.tap.take();
        shop.operate("normal", &refund).await.ok();
        let mut has_decided = false;
        for _ in 0..1000 {
            has_decided = system.tap.take().iter().any(|call| call.fault.is_some());
            if has_decided {
                break;
            }
            system.get("/healthz").await.ok();
        }
        assert!(has_decided);
        shop.operate(hold, &refund).await.ok();
        system.tap.clear_rules();
        system.advance(HOUR_SECS).await;
        assert_eq!(sent(&system).await, (0, 0), "{hold}");
    }
}

#[tokio::test]
async fn a_release_that_arrives_late_does_not_undo_a_hold_that_was_asked_for_again() {
    for (hold, release) in [("suspend", "normal"), ("off", "on")] {
        let system = System::start().await;
        let shop = Shop::demo(&system);
        let refund = waiting_refund(&shop).await;
        shop.operate(hold, &refund).await.ok();

        // The first write logs the action. The second is the release, whose next try is denied.
        for fault in [Fault::Delay, Fault::Deny] {
            system.tap.add(Rule::new("PutItem", fault).by("shop.operate_refund").after(1));
        }
        assert!(shop.operate(release, &refund).await.status >= 500, "{hold}");
        shop.operate(hold, &refund).await.ok();
        system.tap.deliver_late().await;
        system.advance(DAY_SECS + HOUR_SECS).await;
        assert_eq!(sent(&system).await, (0, 0), "{hold}");
    }
}

#[tokio::test]
async fn the_switch_holds_back_a_refund_that_the_channel_has_put_off() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let refund = waiting_refund(&shop).await;
    system.fault("alipay", "refund", "low_balance", 1000).await;
    advance_to(&system, &refund, DAY_SECS + 120).await;
    shop.operate("off", &refund).await.ok();
    system.fault("alipay", "refund", "low_balance", 0).await;
    system.advance(HOUR_SECS).await;
    assert_eq!(refunded(&system).await, 0);

    shop.operate("on", &refund).await.ok();
    system.advance(301).await;
    assert_eq!(refunded(&system).await, 5000);
}
