//! A payer who starts again in another scene. No single API offers all these scenes, so the test
//! calls the core.

use feiqian_shared::model::ChannelId::{Alipay, Wechat};
use feiqian_shared::model::{Api, MerchantId, NewAttempt, NewOrder, Reference, Scene};
use feiqian_shared::money::Fen;
use serde_json::{Value, json};

use super::check_books;
use crate::harness::System;

#[tokio::test]
async fn leaving_a_wechat_code_for_h5_closes_that_code_and_leaves_alipays_open() {
    let (system, merchant) = (System::start().await, MerchantId::parse("demo").unwrap());
    let reference = Reference { api: Api::App, scope: String::new(), number: "1".into() };
    let order = NewOrder::new(reference, "茶".into(), Fen::new(100));
    for (channel, scene) in [(Wechat, Scene::Qr), (Alipay, Scene::Qr), (Wechat, Scene::MobileWeb)] {
        let mut attempt = NewAttempt::new(channel, scene);
        attempt.context.payer_ip = Some("127.0.0.1".into());
        let started = system.gateway().orders(&merchant).place_and_pay(&order, &attempt).await;
        started.unwrap().launch.unwrap();
    }

    let trades = system.trades().await;
    let states: Value = trades.iter().map(|trade| trade["state"].clone()).collect();
    assert_eq!(states, json!(["closed", "waiting", "waiting"]));
    let [code, alipay, h5] = [0, 1, 2].map(|index| &trades[index]["out_trade_no"]);
    assert_ne!(code, h5);
    system.control("pay", json!({ "handle": code })).await.expect(409);
    system.pay(alipay).await;
    system.advance(60).await;
    assert_eq!(system.trades().await[1]["refunded"], 0);
    check_books(&system).await;
}
