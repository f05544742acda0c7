//! The order service, and an order's five states.

use serde_json::{Value, json};

use super::client::{Shop, data, refunded};
use super::{DAY_SECS, check_refused};
use crate::harness::System;

/// `orderState` and `orderMessage` in the CRM, and `orderStatus` in the order service.
async fn states(shop: &Shop, code: &str) -> [Value; 3] {
    let row = shop.rows("queryOrderinfo.do", json!({ "orderNo": code })).await.remove(0);
    let status = shop.detail(code).await["orderStatus"].take();
    [row["orderState"].clone(), row["orderMessage"].clone(), status]
}

#[tokio::test]
async fn an_order_is_priced_from_the_catalogue() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let create =
        |body: Value| system.post("/order/app/create").bearer(&shop.token("ann")).json(&body);
    check_refused(&create(json!({ "id": 2, "orderSource": "IOS" })).await, 400, "id must");
    check_refused(&create(json!({ "id": 1 })).await, 400, "orderSource");

    let order = data(&create(json!({ "id": 1, "orderSource": "IOS", "payFee": 1 })).await);
    let code = order["orderCode"].as_str().unwrap();
    assert!(code.len() == 20 && order["id"].as_u64().is_some_and(|id| id < 1 << 53), "{order}");
    let expected = json!({
        "userId": "ann", "orderFee": 8000, "couponFee": 3000, "payFee": 5000,
        "orderSource": "IOS", "payChannel": null, "orderStatus": "WAIT_PAY",
    });
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(order.get(name), Some(value), "{name}");
    }
    assert_eq!(shop.detail(code).await, order);
    let bare = system.get(&format!("/order/byCode/{code}")).bearer("demo-key").await.ok();
    assert_eq!(bare, json!({ "skuAmount": "8", "desc": "每周两次，共四周" }));
    assert_ne!(shop.order("ann").await, code);
    assert_eq!(shop.total("queryOrderinfo.do", json!({})).await, 2);
}

#[tokio::test]
async fn the_pay_channel_is_the_latest_chosen_until_one_takes_the_money() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.order("ann").await;
    let update = |channel: &str| {
        shop.post("/order/update", json!({ "orderCode": code, "payChannel": channel }))
    };
    let shown = async || {
        system.advance(1).await;
        shop.detail(&code).await["payChannel"].take()
    };
    check_refused(&update("30").await, 400, "payChannel");
    assert_eq!(update("21").await.ok(), json!({ "returnCode": 200, "returnMsg": "success" }));
    assert_eq!(shown().await, "21");
    let handle = shop.start_paying(&code, "11").await;
    assert_eq!(shown().await, "11");
    update("20").await.ok();
    assert_eq!(shown().await, "20");

    system.pay(handle).await;
    check_refused(&update("21").await, 409, "paid");
    assert_eq!(shown().await, "11");
}

#[tokio::test]
async fn an_order_is_unpaid_then_failed_then_paid_then_paid_twice() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.order("ann").await;
    assert_eq!(states(&shop, &code).await, ["0", "未支付", "WAIT_PAY"]);
    system.fault("wechat", "create", "refuse", 1).await;
    let refused = shop.to_pay(json!({ "orderCode": code, "payChannel": "20" })).await;
    check_refused(&refused, 502, "refused");
    assert_eq!(states(&shop, &code).await, ["2", "支付失败", "WAIT_PAY"]);

    let wechat = shop.start_paying(&code, "20").await;
    let alipay = shop.start_paying(&code, "10").await;
    assert_eq!(states(&shop, &code).await, ["0", "支付未知", "WAIT_PAY"]);
    system.pay(wechat).await;
    assert_eq!(states(&shop, &code).await, ["1", "支付完成", "PAID"]);
    system.pay(alipay).await;
    system.advance(60).await;
    assert_eq!(states(&shop, &code).await, ["3", "重复支付", "PAID"]);
    assert_eq!(refunded(&system).await, 5000);
    assert_eq!(shop.detail(&code).await["payChannel"], "20");
    assert_eq!(shop.total("queryOrderinfo.do", json!({ "orderState": "3" })).await, 1);
    assert_eq!(shop.refund(&code, "1", None).await["refundChannelName"], "微信支付");
}

#[tokio::test]
async fn a_closed_order_is_void_and_a_late_payment_goes_back_at_once() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.order("ann").await;
    let wechat = shop.start_paying(&code, "20").await;
    let alipay = shop.start_paying(&code, "10").await;
    for _ in 0..2 {
        shop.post(&format!("/order/closed/{code}"), json!({})).await.ok();
    }
    system.control("pay", json!({ "handle": wechat })).await.expect(409);
    let again = shop.to_pay(json!({ "orderCode": code, "payChannel": "20" })).await;
    check_refused(&again, 409, "no longer");

    shop.operate("off", &Value::Null).await.ok();
    system.pay(alipay).await;
    system.advance(60).await;
    assert_eq!(states(&shop, &code).await, ["4", "失效订单", "CLOSED"]);
    assert_eq!(refunded(&system).await, 5000);
}

#[tokio::test]
async fn closing_finds_a_payment_whose_callback_was_lost() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.order("ann").await;
    system.pay_with(shop.start_paying(&code, "20").await, json!({ "callbacks": 0 })).await;
    check_refused(&shop.post(&format!("/order/closed/{code}"), json!({})).await, 409, "paid");
    assert_eq!(states(&shop, &code).await, ["1", "支付完成", "PAID"]);
}

#[tokio::test]
async fn an_order_unpaid_after_24_hours_is_void() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.order("ann").await;
    system.advance(DAY_SECS - 120).await;
    let handle = shop.start_paying(&code, "20").await;
    system.advance(180).await;
    assert_eq!(states(&shop, &code).await, ["4", "失效订单", "CLOSED"]);
    system.control("pay", json!({ "handle": handle })).await.expect(409);
}
