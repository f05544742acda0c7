//! Ordering while WeChat, DynamoDB or SQS misbehaves.

use feiqian_functions::Function;
use serde_json::json;

use super::device::{Device, ledger, stored, trade_states};
use crate::harness::{Fault, Rule, System};

#[tokio::test]
async fn an_order_that_wechat_did_not_confirm_can_be_repeated() {
    for (fault, code, status, trades) in [
        ("refuse", "CHANNEL_REFUSED", "FAIL/CANCEL", 0),
        ("lose_request", "CHANNEL_UNREACHABLE", "ACCEPT/PRE", 0),
        ("system_error", "CHANNEL_UNREACHABLE", "ACCEPT/PRE", 0),
        ("lose_reply", "CHANNEL_UNREACHABLE", "ACCEPT/PRE", 1),
        ("probe", "CHANNEL_UNREACHABLE", "ACCEPT/PRE", 1),
    ] {
        let system = System::start().await;
        let device = Device::demo(&system);
        system.fault("wechat", "create", fault, 1).await;
        let failure = device.send(&device.body("1")).await.expect(502);
        assert_eq!([&failure["orderStatus"], &failure["errCode"]], ["FAIL", code], "{fault}");
        assert_eq!(device.status(&failure).await, status, "{fault}");
        assert_eq!(system.trades().await.len(), trades, "{fault}");

        let order = device.order("1").await;
        assert_eq!(order["orderId"], failure["orderId"]);
        system.pay(&order["codeUrl"]).await;
        assert_eq!(device.status(&order).await, "SUCCESS/SUCCESS", "{fault}");
        assert_eq!(trade_states(&system).await, ["paid"], "{fault}");
    }
}

#[tokio::test]
async fn a_trade_whose_code_nobody_got_is_closed_at_expiry() {
    for (fault, trades) in [("lose_reply", vec!["closed"]), ("lose_request", vec![])] {
        let system = System::start().await;
        let device = Device::demo(&system);
        system.fault("wechat", "create", fault, 1).await;
        let failure = device.send(&device.body("1")).await.expect(502);
        system.advance(7500).await;
        assert_eq!(device.status(&failure).await, "FAIL/CANCEL");
        assert_eq!(trade_states(&system).await, trades);
        assert_eq!(stored(&system, &failure).await.job(), None);
    }
}

#[tokio::test]
async fn a_trade_that_wechat_closes_unasked_has_failed() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("1").await;
    // Closes the trade at WeChat and then restores the order's earlier item, as restoring a backup
    // would.
    let before = system.items().await;
    let open = stored(&system, &order).await;
    let orders = system.gateway().orders(&open.merchant);
    orders.close(orders.get(&open.id).await.unwrap()).await.unwrap();
    for item in before {
        let put = system.dynamodb().put_item().table_name(feiqian::dev::Variables::TABLE);
        put.set_item(Some(item)).send().await.unwrap();
    }
    system.advance(60).await;
    assert_eq!(device.status(&order).await, "SUCCESS/FAIL");
}

#[tokio::test]
async fn writes_survive_lost_replies_conflicts_and_throttling() {
    for fault in [Fault::LoseReply, Fault::LoseRequest, Fault::Conflict, Fault::Throttle] {
        let system = System::start().await;
        let device = Device::demo(&system);
        for action in ["PutItem", "TransactWriteItems"] {
            system.tap.add(Rule::new(action, fault).times(2));
        }
        let order = device.order("1").await;
        assert_eq!(system.pay(&order["codeUrl"]).await["callbacks"]["statuses"], json!([200]));
        assert_eq!(system.inspect("calls").await["wechat"]["create"], 1, "{fault:?}");
        assert_eq!(ledger(&system, &order).await.len(), 1, "{fault:?}");
    }
}

#[tokio::test]
async fn with_every_direct_message_lost_the_dispatcher_finds_the_payment() {
    let system = System::start().await;
    let device = Device::demo(&system);
    system.tap.add(Rule::new("SendMessage", Fault::Swallow).by("kiosk.order").always());
    let order = device.order("1").await;
    system.pay_with(&order["codeUrl"], json!({"callbacks": 0})).await;
    system.advance(91).await;
    assert_eq!(device.status(&order).await, "SUCCESS/SUCCESS");
}

#[tokio::test]
async fn only_the_failed_message_of_a_batch_comes_back() {
    let system = System::start().await;
    let order = stored(&system, &Device::demo(&system).order("1").await).await;
    let wake =
        json!({"pk": format!("ORDER#{}", order.id), "sk": "ORDER", "due": 0, "queue": "jobs"});
    let bodies = [wake.to_string(), "not a job".into(), wake.to_string()];
    let records: Vec<_> = (bodies.iter().zip(["first", "second", "third"]))
        .map(|(body, id)| json!({"messageId": id, "body": body}))
        .collect();
    let worker = Function::named("workers.jobs").unwrap();
    let result = worker.invoke(system.gateway(), &json!({"Records": records}).to_string()).await;
    assert_eq!(result.unwrap(), json!({"batchItemFailures": [{"itemIdentifier": "second"}]}));
}
