//! Refunding, closing and querying, and the log that they leave.

use futures_util::future::join_all;
use serde_json::json;

use super::{Operator, column, id_of, paid_order};
use crate::harness::{Fault, Rule, System};
use crate::kiosk::device::{Device, trade_states};

#[tokio::test]
async fn many_clicks_make_one_refund_and_one_line_in_the_log() {
    let system = System::start().await;
    let (operator, id) = (Operator::demo(&system), paid_order(&system, "A").await);
    let replies = join_all((0..4).map(|_| operator.refund(&id, "key", 1250))).await;
    assert!(replies.iter().all(|reply| reply.ok()["number"] == replies[0].ok()["number"]));
    system.advance(180).await;
    assert_eq!(system.trades().await[0]["refunded"], 1250);

    let log = operator.get("actions").await.ok();
    let line = json!({
        "operator": "demo-admin", "action": "refund", "subject": "¥12.50", "order": id,
        "outcome": "done", "at": log["items"][0]["at"],
    });
    assert_eq!(log["items"], json!([line]));
}

#[tokio::test]
async fn a_refund_that_the_rules_deny_is_explained_and_logged_as_refused() {
    let system = System::start().await;
    let (operator, paid) = (Operator::demo(&system), paid_order(&system, "A").await);
    let unpaid = id_of(&Device::demo(&system).order("B").await);
    operator.refund(&paid, "first", 6000).await.ok();
    for (id, key, amount, error) in [
        (&paid, "first", 100, "key_reused"),
        (&paid, "second", 881, "refund_too_large"),
        (&unpaid, "first", 1, "not_paid"),
    ] {
        system.advance(1).await;
        assert_eq!(operator.refund(id, key, amount).await.expect(409)["error"], error);
    }
    assert_eq!(
        operator.column("actions", "outcome").await,
        json!(["refused", "refused", "refused", "done"])
    );
    assert_eq!(operator.order(&paid).await["order"]["refundable"], 880);
}

#[tokio::test]
async fn no_money_moves_unless_the_action_is_logged() {
    let system = System::start().await;
    let (operator, id) = (Operator::demo(&system), paid_order(&system, "A").await);
    system.tap.add(Rule::new("PutItem", Fault::Deny).by("ops.order_actions"));
    operator.refund(&id, "key", 100).await.expect(503);
    assert_eq!(operator.order(&id).await["refunds"], json!([]));

    system.tap.add(Rule::new("TransactWriteItems", Fault::Deny).by("ops.order_actions"));
    operator.refund(&id, "key", 100).await.expect(503);
    assert_eq!(operator.column("actions", "outcome").await, json!(["unknown"]));
    operator.refund(&id, "key", 100).await.ok();
    assert_eq!(operator.column("actions", "outcome").await, json!(["done"]));
}

#[tokio::test]
async fn closing_reaches_the_channel_and_yields_to_a_payment() {
    let system = System::start().await;
    let (operator, device) = (Operator::demo(&system), Device::demo(&system));
    let (unpaid, paid) = (device.order("A").await, device.order("B").await);
    system.pay_with(&paid["codeUrl"], json!({ "callbacks": 0 })).await;
    let close =
        async |order| operator.post(&format!("orders/{}/close", id_of(order)), json!({})).await;
    assert_eq!(close(&unpaid).await.ok()["standing"], "closed");
    assert_eq!(close(&paid).await.expect(409)["error"], "already_paid");
    assert_eq!(trade_states(&system).await, ["closed", "paid"]);
}

#[tokio::test]
async fn a_query_books_a_payment_whose_callback_was_lost() {
    let system = System::start().await;
    let (operator, order) = (Operator::demo(&system), Device::demo(&system).order("A").await);
    system.pay_with(&order["codeUrl"], json!({ "callbacks": 0 })).await;
    let path = format!("orders/{}/query", id_of(&order));
    assert_eq!(operator.post(&path, json!({})).await.ok()["paid"], 6880);
    let events = column(&operator.order(&id_of(&order)).await["timeline"], "code");
    assert_eq!(events, json!(["kiosk", "qr", "query", "query", "payment"]));
}
