//! `toPay.do`, and the channels' switches and names.

use serde_json::{Value, json};

use super::check_refused;
use super::client::{Shop, data};
use crate::harness::System;
use crate::wallet::client::with;

async fn config(system: &System) -> Value {
    data(&system.get("/payment/gateway/getPaymentConfig.do").await)
}

#[tokio::test]
async fn each_channel_gives_what_its_sdk_takes_and_a_repeat_gets_the_same() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    for (channel, shows) in [
        ("10", "alipay.trade.app.pay"),
        ("11", "alipay.trade.app.pay"),
        ("20", "\"prepayId\":"),
        ("21", "\"prepayId\":"),
    ] {
        let code = shop.order("ann").await;
        let fields =
            json!({ "orderCode": code, "payChannel": channel, "price": "50.0", "source": "ios" });
        let package = data(&shop.to_pay(fields.clone()).await);
        assert!(package.as_str().unwrap().contains(shows), "{package}");
        assert_eq!(data(&shop.to_pay(fields.clone()).await), package);
        assert_eq!(system.pay(package).await["amount"], 5000);
        let order = shop.detail(&code).await;
        assert_eq!([&order["orderStatus"], &order["payChannel"]], ["PAID", channel]);
        check_refused(&shop.to_pay(fields).await, 409, "already paid");
    }
    assert_eq!(system.trades().await.len(), 4);
}

#[tokio::test]
async fn a_bad_request_to_pay_starts_nothing() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let fields = json!({ "orderCode": shop.order("ann").await, "payChannel": "20" });
    let before = system.items().await;
    for (changes, status, naming) in [
        (json!({ "sign": null }), 401, "sign"),
        (json!({ "sign": "0".repeat(32) }), 401, "sign"),
        (json!({ "orderCode": null }), 400, "orderCode"),
        (json!({ "orderCode": "16081311115007778767" }), 404, "no such order"),
        (json!({ "payChannel": "30" }), 400, "payChannel"),
        (json!({ "price": "80.00" }), 400, "price"),
        (json!({ "price": "5000" }), 400, "price"),
        (json!({ "price": "50.001" }), 400, "price"),
        (json!({ "price": "5e1" }), 400, "price"),
    ] {
        check_refused(&shop.to_pay(with(fields.clone(), changes)).await, status, naming);
    }
    check_refused(&Shop::other(&system).to_pay(fields).await, 404, "order");
    assert_eq!(system.items().await, before);
}

#[tokio::test]
async fn a_closed_channel_is_refused_at_once_while_started_payments_settle() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let (started, fresh) = (shop.order("ann").await, shop.order("bob").await);
    let handle = shop.start_paying(&started, "20").await;
    shop.switch("20", "0").await;
    for channel in ["20", "21"] {
        let reply = shop.to_pay(json!({ "orderCode": fresh, "payChannel": channel })).await;
        check_refused(&reply, 409, "payChannel");
    }
    shop.start_paying(&fresh, "10").await;
    assert_eq!(config(&system).await[1]["state"], 0);

    system.pay(handle).await;
    assert_eq!(shop.detail(&started).await["orderStatus"], "PAID");
    shop.switch("20", "1").await;
    shop.start_paying(&fresh, "21").await;
}

#[tokio::test]
async fn each_merchant_is_held_to_its_own_switch() {
    let system = System::start().await;
    let shops = [(Shop::demo(&system), "10", "20"), (Shop::other(&system), "20", "10")];
    for (shop, closed, _) in &shops {
        shop.switch(closed, "0").await;
    }
    for (shop, closed, open) in &shops {
        let code = shop.order("ann").await;
        let reply = shop.to_pay(json!({ "orderCode": code, "payChannel": closed })).await;
        check_refused(&reply, 409, "payChannel");
        shop.start_paying(&code, open).await;
    }
}

#[tokio::test]
async fn paying_takes_three_round_trips_and_one_more_for_any_but_the_default_merchant() {
    let system = System::start().await;
    for (shop, trips) in [(Shop::demo(&system), 3), (Shop::other(&system), 4)] {
        let code = shop.order("ann").await;
        system.tap.take();
        shop.start_paying(&code, "20").await;
        let traffic = system.tap.take().by("shop.to_pay").to("dynamodb");
        assert_eq!(traffic.sequential_round_trips(), trips);
    }
}

#[tokio::test]
async fn a_new_name_shows_on_the_next_request() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let expected = json!({
        "id": 1, "createtime": 1_463_723_694_000_i64, "updatetime": null, "payChannel": "10",
        "payChannelName": "支付宝支付", "state": 1, "version": null, "payType": 0, "priority": 10,
        "payRequestUrl": format!("{}/payment/toPay.do", system.url),
    });
    assert_eq!(config(&system).await[0], expected);

    let name = "支付宝 <b>&\"😀";
    let body = json!({ "payChannel": 10, "payChannelName": name });
    assert_eq!(data(&shop.crm_post("editPayChannel.do", body).await), json!({ "count": "1" }));
    let renamed = &config(&system).await[0];
    assert!(renamed["payChannelName"] == name && renamed["updatetime"].is_i64(), "{renamed}");
    let content = json!([
        { "payChannelName": name, "payChannel": "10", "state": "1" },
        { "payChannelName": "微信支付", "payChannel": "20", "state": "1" },
    ]);
    let listing = data(&shop.crm_get("queryPayChannel.do", json!({})).await);
    assert_eq!(listing, json!({ "content": content, "totalElements": 2 }));

    let of = |id: &str| system.get(&format!("/payment/gateway/getPaymentConfig.do?merchant={id}"));
    assert_eq!(data(&of("other").await)[0], expected);
    check_refused(&of("nobody").await, 404, "merchant");
}

#[tokio::test]
async fn a_bad_change_names_its_field() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    for (name, body, naming) in [
        ("openOrClosePayChannel.do", json!({ "payChannel": "30", "state": "0" }), "payChannel"),
        ("openOrClosePayChannel.do", json!({ "payChannel": "10", "state": "2" }), "state"),
        (
            "editPayChannel.do",
            json!({ "payChannel": "10", "payChannelName": "" }),
            "payChannelName",
        ),
        ("operateRefund", json!({ "operation": "pause" }), "operation"),
        ("operateRefund", json!({ "operation": "suspend" }), "refundOrderNo"),
    ] {
        check_refused(&shop.crm_post(name, body).await, 400, naming);
    }
}
