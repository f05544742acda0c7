//! Closing and expiry.

use serde_json::json;

use super::device::{Device, ledger, stored, trade_states};
use crate::harness::System;

async fn without_wait() -> System {
    let setup = System::setup();
    setup.merchant("demo", |demo| demo.kiosk.as_mut().unwrap().close_wait_secs = 0).start().await
}

#[tokio::test]
async fn an_order_closes_after_five_minutes_and_only_from_its_own_device() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("1").await;
    system.advance(280).await;
    let early = device.close(&order).await.expect(409);
    assert_eq!([&early["errCode"], &early["payStatus"]], ["CLOSE_TOO_EARLY", "WAIT"]);

    system.advance(21).await;
    let stranger = Device { robot: "robot-2", ..Device::demo(&system) };
    assert_eq!(stranger.close(&order).await.expect(403)["errCode"], "WRONG_DEVICE");
    let closed = json!({
        "id": "request-2", "orderId": order["orderId"], "orderStatus": "SUCCESS",
        "payStatus": "CLOSE", "errCode": "", "errDesc": "", "remark": "",
    });
    assert_eq!(device.close(&order).await.ok(), closed);
    assert_eq!(device.close(&order).await.ok(), closed);
    assert_eq!(device.status(&order).await, "SUCCESS/CLOSE");
    assert_eq!(trade_states(&system).await, ["closed"]);
    assert_eq!(system.control("pay", json!({"handle": order["codeUrl"]})).await.status, 409);
}

#[tokio::test]
async fn closing_an_order_that_turns_out_paid_is_refused() {
    let system = without_wait().await;
    let device = Device::demo(&system);
    let order = device.order("1").await;
    system.pay_with(&order["codeUrl"], json!({"callbacks": 0})).await;
    for _ in 0..2 {
        let refusal = device.close(&order).await.expect(409);
        assert_eq!([&refusal["errCode"], &refusal["payStatus"]], ["ORDER_PAID", "SUCCESS"]);
    }
    assert_eq!(ledger(&system, &order).await.len(), 1);
}

#[tokio::test]
async fn a_close_that_races_the_payment_ends_as_wechat_has_it() {
    let system = without_wait().await;
    let device = Device::demo(&system);
    for round in 0..12 {
        let order = device.order(&round.to_string()).await;
        // Each round lets the close get further ahead.
        let payment = async {
            for _ in 0..round {
                system.inspect("calls").await;
            }
            system.control("pay", json!({"handle": order["codeUrl"]})).await
        };
        let (closed, paid) = tokio::join!(device.close(&order), payment);
        let outcome = (closed.status, paid.status, device.status(&order).await);
        let expected = match trade_states(&system).await[round].as_str() {
            "paid" => (409, 200, "SUCCESS/SUCCESS".into()),
            _ => (200, 409, "SUCCESS/CLOSE".into()),
        };
        assert_eq!(outcome, expected);
    }
}

#[tokio::test]
async fn an_unconfirmed_close_is_finished_by_a_job() {
    for (fault, status) in [("lose_reply", 200), ("lose_request", 502), ("refuse", 502)] {
        let system = without_wait().await;
        let device = Device::demo(&system);
        let order = device.order("1").await;
        system.fault("wechat", "close", fault, 1).await;
        assert_eq!(device.close(&order).await.status, status, "{fault}");
        system.advance(60).await;
        assert_eq!(device.status(&order).await, "SUCCESS/CLOSE", "{fault}");
        assert_eq!(trade_states(&system).await, ["closed"]);
    }
}

#[tokio::test]
async fn expiry_closes_the_order_at_wechat_after_ever_rarer_polls() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("1").await;
    system.advance(7180).await;
    assert_eq!(device.status(&order).await, "SUCCESS/WAIT");
    system.advance(21).await;
    assert_eq!(device.status(&order).await, "SUCCESS/EXPIRE");
    assert_eq!(trade_states(&system).await, ["closed"]);
    assert_eq!(stored(&system, &order).await.job(), None);
    let polls = system.inspect("calls").await["wechat"]["query"].as_u64().unwrap();
    assert_eq!(polls, 10);
    assert_eq!(device.close(&order).await.expect(409)["payStatus"], "EXPIRE");
}

#[tokio::test]
async fn an_order_does_not_expire_while_wechat_cannot_be_asked() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("1").await;
    for operation in ["query", "close"] {
        system.fault("wechat", operation, "lose_request", 1000).await;
    }
    system.pay_with(&order["codeUrl"], json!({"callbacks": 0})).await;
    system.advance(3 * 3600).await;
    assert_eq!(device.status(&order).await, "SUCCESS/WAIT");
    assert!(stored(&system, &order).await.is_stuck());

    system.fault("wechat", "query", "lose_request", 0).await;
    system.advance(301).await;
    assert_eq!(device.status(&order).await, "SUCCESS/SUCCESS");
    assert!(!stored(&system, &order).await.is_stuck());
}
