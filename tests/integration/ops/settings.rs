//! Switches, suspensions and locks.

use serde_json::json;

use super::{Operator, column};
use crate::harness::System;
use crate::shop::client::{Shop, refunded};
use crate::wallet::client::{Wallet, account, with};

#[tokio::test]
async fn a_waiting_refund_goes_only_when_neither_suspended_nor_switched_off() {
    let system = System::start().await;
    let (operator, shop) = (Operator::demo(&system), Shop::demo(&system));
    let code = shop.paid_order("7", "10").await;
    shop.refund(&code, "r1", Some(900)).await;
    let number = &operator.column("refunds?state=waiting", "number").await[0];
    let suspend = async |suspended: bool| {
        let body = json!({ "refund": number, "suspended": suspended });
        operator.post(&format!("orders/{code}/suspend"), body).await
    };
    let switch = async |on: bool| {
        operator.post("switches", json!({ "switch": "auto_refunds", "on": on })).await.ok()
    };
    suspend(true).await.ok();
    system.advance(8 * 86_400).await;
    assert_eq!(operator.column("refunds?state=waiting", "suspended").await, json!([true]));

    assert_eq!(switch(false).await["auto_refunds"], false);
    suspend(false).await.ok();
    system.advance(600).await;
    assert_eq!(operator.column("refunds?state=waiting", "held").await, json!([true]));
    assert_eq!(refunded(&system).await, 0);

    switch(true).await;
    system.advance(60).await;
    assert_eq!(refunded(&system).await, 900);
    assert_eq!(suspend(true).await.expect(409)["error"], "refund_already_sent");
}

#[tokio::test]
async fn a_channel_switched_off_takes_no_shop_payment() {
    let system = System::start().await;
    let (operator, shop) = (Operator::demo(&system), Shop::demo(&system));
    let switches = operator.post("switches", json!({ "switch": "wechat", "on": false })).await.ok();
    let expected =
        json!({ "auto_refunds": true, "wechat": false, "alipay": true, "payouts": true });
    assert_eq!(switches, expected);
    let code = shop.order("7").await;
    shop.to_pay(json!({ "orderCode": code, "payChannel": "20" })).await.expect(409);
    assert_eq!(operator.column("actions", "action").await, json!(["close_channel"]));
}

#[tokio::test]
async fn a_wallet_has_a_statement_and_cannot_be_spent_while_locked() {
    let system = System::start().await;
    let (operator, wallet) = (Operator::demo(&system), Wallet::demo(&system));
    let lock = async |locked: bool| {
        operator.post("wallets/lock", with(account(), json!({ "locked": locked }))).await.ok()
    };
    wallet.recharge(1000).await;
    lock(true).await;
    let refusal = wallet.call("create_order", wallet.order("consume", 300)).await;
    assert_eq!(refusal["return_code"], "CONSUME_ERROR");
    lock(false).await;
    wallet.create("consume", 300).await;

    let expected = with(account(), json!({ "balance": 700, "locked": false }));
    assert_eq!(operator.get("wallets").await.ok()["items"], json!([expected]));
    let path = "wallets/statement?account_type=funshion&account_id=jiangxu";
    let entries = &operator.get(path).await.ok()["items"];
    assert_eq!(
        [column(entries, "added"), column(entries, "taken")],
        [json!([0, 1000]), json!([300, 0])]
    );
}
