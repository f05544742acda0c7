//! Payouts from a wallet's balance.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{ALIPAY, HOUR_SECS, Payer, WECHAT};
use crate::v1::client::refusal;
use crate::wallet::client::{Wallet, account, with};

/// The wallet holds 1,000 fen. The value is the parameter that names it.
async fn with_wallet() -> (Payer, Wallet, Value) {
    let payer = Payer::start().await;
    let wallet = Wallet::demo(&payer.system);
    wallet.recharge(1000).await;
    let [kind, id] =
        ["account_type", "account_id"].map(|name| account()[name].as_str().unwrap().to_owned());
    (payer, wallet, json!({ "wallet": format!("{kind}:{id}") }))
}

#[tokio::test]
async fn a_withdrawal_is_debited_at_once_and_returned_unless_it_is_paid() {
    let (payer, wallet, from_wallet) = with_wallet().await;
    let withdraw = async |reference, destination, amount| {
        payer.request(reference, destination, amount, from_wallet.clone()).await.ok()
    };
    let (paid, cancelled) = (withdraw("1", WECHAT, 100).await, withdraw("2", WECHAT, 200).await);
    assert_eq!(wallet.balance().await, 700);
    payer.confirm(&paid).await;
    payer.api.act(&cancelled, "cancel", &json!({})).await.ok();
    payer.system.fault("alipay", "payout", "refuse", 1).await;
    let failed = withdraw("3", ALIPAY, 400).await;
    assert_eq!(payer.status_after(0, &failed).await, "failed");
    assert_eq!(wallet.balance().await, 900);

    let statement =
        payer.system.get("/ops/wallets/statement").bearer("demo-operator").query(&account());
    let newest = &statement.await.ok()["items"][0];
    assert_eq!((&newest["kind"], &newest["added"]), (&json!("payout_released"), &json!(400)));
    assert_eq!(format!("po_{}", newest["payout"].as_str().unwrap()), failed["id"]);
    payer.check_books(0).await;
}

#[tokio::test]
async fn withdrawals_never_overdraw_and_a_locked_wallet_refuses() {
    let (payer, wallet, from_wallet) = with_wallet().await;
    let withdraw =
        |index: u32, amount| payer.request(&index.to_string(), ALIPAY, amount, from_wallet.clone());
    let replies = join_all((0..10).map(|index| withdraw(index, 300).into_future())).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 200).count(), 3);
    assert_eq!(wallet.balance().await, 100);

    payer.system.advance(60).await;
    payer.operator().post("wallets/lock", with(account(), json!({ "locked": true }))).await.ok();
    let before = payer.system.items().await;
    assert_eq!(
        refusal(&withdraw(10, 100).await, 400),
        ("balance_insufficient".into(), "wallet".into())
    );
    assert_eq!(payer.system.items().await, before);
    payer.check_books(0).await;
}

#[tokio::test]
async fn a_withdrawal_that_was_given_up_and_then_paid_takes_what_the_wallet_still_has() {
    let (payer, wallet, from_wallet) = with_wallet().await;
    payer.system.fault("alipay", "payout", "lose_reply", 1).await;
    payer.system.fault("alipay", "payout_query", "system_error", 1000).await;
    let payout = payer.request("1", ALIPAY, 800, from_wallet).await.ok();
    payer.system.advance(HOUR_SECS).await;
    payer.act(&payout, "settle", json!({ "outcome": "unpaid", "note": "误" })).await.ok();
    wallet.create("consume", 700).await;

    payer.system.fault("alipay", "payout_query", "system_error", 0).await;
    let corrected = payer.act(&payout, "query", json!({})).await.ok();
    assert_eq!((&corrected["state"], &corrected["shortfall"]), (&json!("paid"), &json!(500)));
    assert_eq!(corrected["finding"]["verdict"], "contradicted");
    assert_eq!(wallet.balance().await, 0);
    payer.check_books(1).await;
}
