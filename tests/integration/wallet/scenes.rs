//! Gateways and scenes, an order's statuses, and the payer's way back.

use serde_json::json;
use url::Url;

use super::client::{Wallet, qr_payment, with};
use crate::harness::System;

#[tokio::test]
async fn each_gateway_takes_the_scenes_of_the_table_and_no_other() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    let mut paid = 0;
    for (gateway, scene, shows) in [
        ("WEIXIN", "qr_code", Some("weixin://")),
        ("WEIXIN", "js_sdk", Some("paySign")),
        ("WEIXIN", "app_sdk", Some("partnerId")),
        ("WEIXIN", "url", None),
        ("ALIPAY", "qr_code", Some("http")),
        ("ALIPAY", "js_sdk", None),
        ("ALIPAY", "app_sdk", None),
        ("ALIPAY", "url", Some("alipay.trade.page.pay")),
    ] {
        let payment =
            with(qr_payment(gateway, 100), json!({ "pay_scene": scene, "open_id": "o1" }));
        let reply =
            wallet.call("create_order_and_pay", with(wallet.order("recharge", 0), payment)).await;
        let Some(shows) = shows else {
            assert_eq!(reply["return_code"], "PAY_SCENE_NOT_SUPPORT");
            continue;
        };
        let launch = &reply["data"][scene];
        assert_eq!(launch.is_object(), scene.ends_with("_sdk"), "{reply}");
        assert!(launch.to_string().contains(shows), "{reply}");
        system.pay(launch.as_str().map_or_else(|| launch.to_string(), String::from)).await;
        paid += 100;
        assert_eq!(wallet.balance().await, paid);
    }
}

#[tokio::test]
async fn a_query_follows_an_order_from_created_to_finished() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    let name = "爱疯😀 a+b&c=d%25 \"q\" <script>";
    let fields = with(wallet.order("recharge_consume", 600), json!({ "item_name": name }));
    let began = system.now().secs();
    let order_id = wallet.done("create_order", fields.clone()).await["order_id"].take();
    assert_eq!(wallet.statuses(&order_id).await, ["created", "paying", "waiting"]);

    let first = wallet.start_paying(&order_id, "WEIXIN", 600).await;
    assert_eq!(wallet.start_paying(&order_id, "WEIXIN", 600).await, first);
    let larger = wallet.start_paying(&order_id, "WEIXIN", 700).await;
    system.control("pay", json!({ "handle": first })).await.expect(409);
    wallet.start_paying(&order_id, "ALIPAY", 600).await;
    let order = wallet.query(&order_id).await;
    assert!((began..=system.now().secs()).contains(&order["create_time"].as_i64().unwrap()));
    let trade = |name: &str, count: u32, fee: u32| {
        json!({
            "gateway_name": name, "trade_status": "paying", "pay_count": count,
            "payment_fee": fee, "recharge_fee": fee,
        })
    };
    let expected = json!({
        "return_code": "SUCCESS", "return_msg": "", "order_type": "recharge_consume",
        "biz_trade_no": fields["biz_trade_no"], "account_type": "funshion", "account_id": "jiangxu",
        "item_name": name, "order_status": "pending", "trade_status": "paying",
        "consume_status": "waiting", "consume_fee": 600, "create_time": order["create_time"],
        "trades": { "WEIXIN": trade("微信支付", 3, 700), "ALIPAY": trade("支付宝", 1, 600) },
    });
    assert_eq!(order, expected);

    system.pay(larger).await;
    assert_eq!(wallet.statuses(&order_id).await, ["finished", "success", "success"]);
    assert_eq!(wallet.balance().await, 100);
}

#[tokio::test]
async fn an_order_outlives_its_attempts() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    let order_id = wallet.create("recharge", 0).await;
    wallet.start_paying(&order_id, "WEIXIN", 100).await;
    system.advance(3 * 86_400).await;
    assert_eq!(wallet.statuses(&order_id).await, ["pending", "failed", ""]);
    system.pay(wallet.start_paying(&order_id, "WEIXIN", 100).await).await;
    assert_eq!(wallet.balance().await, 100);
}

#[tokio::test]
async fn the_payer_is_led_back_to_a_return_url_of_any_length() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    for (padding, is_direct) in [(10, true), (900, false)] {
        let return_url = format!("{}/healthz?session={}", system.url, "a".repeat(padding));
        let changes =
            json!({ "pay_scene": "url", "alipay_page": "mobile", "return_url": return_url });
        let fields = with(wallet.order("recharge", 0), with(qr_payment("ALIPAY", 100), changes));
        let reply = wallet.done("create_order_and_pay", fields).await;
        let page = Url::parse(reply["data"]["url"].as_str().unwrap()).unwrap();
        assert!(page.as_str().contains("alipay.trade.wap.pay"));
        system.pay(page.as_str()).await;

        let (_, given) = page.query_pairs().find(|(name, _)| name == "return_url").unwrap();
        assert_eq!(given == return_url, is_direct);
        if !is_direct {
            assert_eq!(system.get(&given).await.header("location"), return_url);
            assert_eq!(system.get(&format!("{given}0")).await.status, 404);
        }
    }
}

#[tokio::test]
async fn a_request_costs_its_nonce_and_no_more_round_trips_than_any_other_apis() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    let order_id = json!({ "order_id": wallet.create("recharge", 0).await });
    for (service, fields, most) in [
        ("order_query", order_id.clone(), 2),
        ("create_pay", with(order_id, qr_payment("WEIXIN", 1)), 4),
        ("create_order_and_pay", with(wallet.order("recharge", 0), qr_payment("WEIXIN", 1)), 4),
    ] {
        system.tap.take();
        wallet.done(service, fields).await;
        let trips = system.tap.take().by("wallet.api").to("dynamodb").sequential_round_trips();
        assert!((1..=most).contains(&trips), "{service}: {trips}");
    }
}
