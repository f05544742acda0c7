//! Ordering, paying and querying.

use feiqian_shared::time::Timestamp;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::device::{Device, ledger, stored, trade_states};
use crate::harness::System;

#[tokio::test]
async fn a_payment_shows_in_every_field_of_the_query() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("201703291745-12").await;
    let id = order["orderId"].as_str().unwrap();
    assert_eq!(id.split('-').map(str::len).collect::<Vec<_>>(), [7, 4, 3, 3, 3]);
    assert!(order["codeUrl"].as_str().unwrap().starts_with("weixin://"));
    let expected = json!({
        "id": "request-1", "orderStatus": "SUCCESS", "orderPseudoNo": "201703291745-12",
        "orderId": id, "codeUrl": order["codeUrl"], "errCode": "", "errDesc": "", "remark": "",
    });
    assert_eq!(order, expected);

    let waiting = device.query(&order).await.ok();
    let time = |value: &Value| Timestamp::parse_rfc3339(value.as_str().unwrap()).unwrap().secs();
    assert_eq!(time(&waiting["payTimeExpire"]) - time(&waiting["payTimeStart"]), 7200);
    let mut expected = json!({
        "orderId": id, "orderTime": "2017-02-24T10:51:41+08:00", "closeTime": "",
        "orderTotalFee": 6880, "orderStatus": "SUCCESS", "payStatus": "WAIT",
        "payTimeStart": waiting["payTimeStart"], "payTimeExpire": waiting["payTimeExpire"],
        "payTimeEnd": "", "payCashFee": 0, "payCouponFee": 0, "payRefundFee": 0,
        "wxOpenId": "", "wxTransactionId": "", "remark": "",
    });
    assert_eq!(waiting, expected);

    let trade = system.pay_with(&order["codeUrl"], json!({"coupon": 80})).await;
    let paid = device.query(&order).await.ok();
    for name in ["closeTime", "payTimeEnd"] {
        assert!(time(&paid[name]) >= time(&paid["payTimeStart"]), "{name}");
        expected[name] = paid[name].clone();
    }
    assert_ne!(paid["wxOpenId"], "");
    expected["wxOpenId"] = paid["wxOpenId"].clone();
    expected["wxTransactionId"] = trade["transaction_id"].clone();
    expected["payStatus"] = json!("SUCCESS");
    (expected["payCashFee"], expected["payCouponFee"]) = (json!(6800), json!(80));
    assert_eq!(paid, expected);
    assert_eq!(stored(&system, &order).await.job(), None);
}

#[tokio::test]
async fn twenty_simultaneous_copies_of_an_order_make_one_trade() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let orders = join_all((0..20).map(|_| device.order("1"))).await;
    assert!(orders.iter().all(|order| *order == orders[0]));
    assert_eq!(system.inspect("calls").await["wechat"]["create"], 1);
    system.pay(&orders[0]["codeUrl"]).await;
    assert_eq!(trade_states(&system).await, ["paid"]);
}

#[tokio::test]
async fn a_repeat_gets_its_first_answer_and_other_items_a_conflict() {
    let system = System::start().await;
    let device = Device::demo(&system);
    let order = device.order("1").await;

    let mut reordered = device.body("1");
    reordered["orderList"].as_array_mut().unwrap().reverse();
    assert_eq!(device.send(&reordered).await.ok(), order);
    reordered["orderList"][0]["itemQty"] = json!(2);
    assert_eq!(device.send(&reordered).await.expect(409)["errCode"], "ORDER_CONFLICT");

    system.pay(&order["codeUrl"]).await;
    assert_eq!(device.order("1").await, order);
    let elsewhere = Device { robot: "robot-2", ..Device::demo(&system) }.order("1").await;
    assert_ne!(elsewhere["orderId"], order["orderId"]);
    assert_eq!(trade_states(&system).await, ["paid", "waiting"]);
}

#[tokio::test]
async fn a_subject_is_shortened_for_wechat_only() {
    let system = System::start().await;
    let device = Device::demo(&system);
    for (subject, sent) in
        [("鸭".repeat(43), "鸭".repeat(42)), (format!("{}😀", "a".repeat(126)), "a".repeat(126))]
    {
        let mut body = device.body(&subject.len().to_string());
        body["orderDesc"] = json!(subject);
        let order = device.send(&body).await.ok();
        assert_eq!(system.pay(&order["codeUrl"]).await["subject"], sent);
        assert_eq!(stored(&system, &order).await.subject, subject);
    }
}

#[tokio::test]
async fn a_payment_takes_two_round_trips_to_order_two_to_book_and_one_to_query() {
    let system = System::start().await;
    let device = Device::demo(&system);
    device.order("warm-up").await;
    system.tap.take();

    let order = device.order("1").await;
    system.pay(&order["codeUrl"]).await;
    device.query(&order).await.ok();
    let traffic = system.tap.take().to("dynamodb");
    let trips = |function| traffic.by(function).sequential_round_trips();
    assert_eq!(["kiosk.order", "webhooks.wechat", "kiosk.query"].map(trips), [2, 2, 1]);
    assert_eq!(ledger(&system, &order).await.len(), 1);
}
