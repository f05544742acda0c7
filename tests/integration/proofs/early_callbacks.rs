//! A callback that arrives before the channel's own reply.

use serde_json::{Value, json};

use super::{check_books, ops_post, text};
use crate::harness::{Fault, Rule, System};
use crate::kiosk::device::{Device, ledger};

async fn pay_the_only_trade(system: &System) {
    let paid = system.pay(&system.trades().await[0]["out_trade_no"]).await;
    assert_eq!(paid["callbacks"]["acknowledged"], 1);
}

/// Does not advance the clock, so that no later query can repair the order first.
async fn check_paid_once(system: &System, order: &Value) {
    assert_eq!(Device::demo(system).status(order).await, "SUCCESS/SUCCESS");
    assert_eq!(ledger(system, order).await.len(), 1);
    check_books(system).await;
}

#[tokio::test]
async fn a_payment_booked_before_the_create_has_answered_stands() {
    let system = System::start().await;
    let device = Device::demo(&system);
    system.tap.add(Rule::new("/v3/pay/transactions/native", Fault::HoldReply));
    let (order, ()) =
        tokio::join!(device.order("1"), system.tap.run_before_reply(pay_the_only_trade(&system)));
    check_paid_once(&system, &order).await;
}

#[tokio::test]
async fn a_late_answer_of_waiting_does_not_undo_a_payment() {
    let system = System::start().await;
    let order = Device::demo(&system).order("1").await;
    system.tap.add(Rule::new("/v3/pay/transactions/out-trade-no", Fault::HoldReply));
    let query = format!("orders/{}/query", text(&order["orderId"]).replace('-', ""));
    tokio::join!(
        ops_post(&system, &query, json!({})),
        system.tap.run_before_reply(pay_the_only_trade(&system))
    );
    check_paid_once(&system, &order).await;
}
