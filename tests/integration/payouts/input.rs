//! Requests that are refused by name, and store nothing.

use serde_json::json;

use super::{ALIPAY, Payer, WECHAT};
use crate::changes::apply;
use crate::harness::System;
use crate::v1::client::{V1, refusal};

#[tokio::test]
async fn what_a_channel_would_refuse_is_refused_before_it_is_stored() {
    let payer = Payer::start().await;
    payer.system.advance(0).await;
    let before = payer.system.items().await;
    for (destination, change, param) in [
        (WECHAT, json!({ "amount": 9 }), "amount"),
        (ALIPAY, json!({ "amount": 9 }), "amount"),
        (ALIPAY, json!({ "amount": "1.5" }), "amount"),
        (ALIPAY, json!({ "amount": 1_000_001 }), "amount"),
        (ALIPAY, json!({ "currency": "usd" }), "currency"),
        (ALIPAY, json!({ "reference": "" }), "reference"),
        ("ba_123", json!({}), "destination"),
        ("alipay:", json!({}), "destination"),
        ("wechat_pay:o/../x", json!({}), "destination"),
        ("alipay:a b@example.com", json!({ "name": "张三" }), "destination"),
        ("alipay:13800000000", json!({}), "name"),
        ("alipay:a@example.com", json!({}), "name"),
        (ALIPAY, json!({ "name": "" }), "name"),
        (ALIPAY, json!({ "name": " " }), "name"),
        (WECHAT, json!({ "amount": 200_000 }), "name"),
        (WECHAT, json!({ "amount": 29, "name": "张三" }), "name"),
        (WECHAT, json!({ "app_id": "wx0000000000000001" }), "app_id"),
        (ALIPAY, json!({ "app_id": "2021000000000001" }), "app_id"),
        (WECHAT, json!({ "scene": "现金营销" }), "scene"),
        (WECHAT, json!({ "scene": "1005" }), "scene_info"),
        (WECHAT, json!({ "scene_info": { "活动名称": "长".repeat(33) } }), "scene_info"),
        (ALIPAY, json!({ "wallet": "" }), "wallet"),
        (ALIPAY, json!({ "wallet": "funshion" }), "wallet"),
        (ALIPAY, json!({ "wallet": "funshion:nobody" }), "wallet"),
        (ALIPAY, json!({ "payee": "x" }), "payee"),
    ] {
        let reply = payer.request("R", destination, 100, change.clone()).await;
        assert_eq!(refusal(&reply, 400).1, param, "{destination} {change}");
    }
    assert_eq!(payer.system.items().await, before);
}

#[tokio::test]
async fn a_request_may_name_its_own_scene_app_and_kind_of_payee() {
    let payer = Payer::start().await;
    let login = payer.system.control("login", json!({ "channel": "wechat" })).await.ok();
    let facts = json!({ "岗位类型": "骑手", "报酬说明": "一月" });
    let in_app = json!({ "app_id": login["app_id"], "scene": "1005", "scene_info": facts });
    let openid = format!("wechat_pay:{}", login["openid"].as_str().unwrap());
    let payout = payer.request("1", &openid, 100, in_app).await.ok();
    assert_eq!(payout["confirmation"]["appId"], login["app_id"]);

    for login in ["alipay:13800000000", "alipay:a@example.com"] {
        payer.request(login, login, 200, json!({ "name": "张三" })).await.ok();
    }
    payer.system.advance(0).await;
    assert_eq!(payer.at_channels().await, ["100 waiting", "200 paid", "200 paid"]);
}

#[tokio::test]
async fn wechat_needs_a_scene_and_alipay_its_certificates() {
    let system = System::start().await;
    apply(&system, |it| it["merchants"]["demo"]["payouts"] = json!({ "daily_limit": 1000 })).await;
    for (destination, param) in [(WECHAT, "scene"), (ALIPAY, "destination")] {
        let reply = V1::demo(&system).post("payouts", &super::fields("R", destination, 100)).await;
        assert_eq!(refusal(&reply, 400).1, param);
    }
}
