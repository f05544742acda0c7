//! Returning a purchase to a wallet, and adjusting a balance.

use serde_json::{Value, json};

use super::{TestOrder, check_books, start};
use crate::ops::Operator;
use crate::wallet::client::{Wallet, account, with};

#[tokio::test]
async fn a_purchase_goes_back_to_the_wallet_once_and_no_further_than_its_price() {
    let system = start().await;
    let wallet = Wallet::demo(&system);
    let recharge = TestOrder::new(&system, &wallet.recharge(1000).await);
    let purchase = TestOrder::new(&system, &wallet.create("consume", 300).await);
    let body = |key: &str, amount: u64| json!({ "key": key, "amount": amount, "to": "wallet" });
    let twenty = (0..20).map(|_| purchase.act("refund", body("K", 200)));
    for reply in futures_util::future::join_all(twenty).await {
        assert_eq!(reply.ok()["state"], "succeeded");
    }
    assert_eq!(wallet.balance().await, 900);
    for (test_order, body, status, error) in [
        (&purchase, body("K", 100), 409, "key_reused"),
        (&purchase, body("L", 101), 409, "refund_too_large"),
        (&recharge, body("L", 1), 409, "not_a_wallet_purchase"),
        (&purchase, with(body("L", 1), json!({ "to": "walet" })), 400, "bad_input"),
    ] {
        assert_eq!(test_order.act("refund", body).await.expect(status)["error"], error);
    }
    assert_eq!(purchase.read().await["order"]["returnable_to_wallet"], 100);
    check_books(&system, 0).await;
}

#[tokio::test]
async fn a_balance_is_adjusted_once_with_a_note_and_never_below_zero() {
    let system = start().await;
    let (operator, wallet) = (Operator::demo(&system), Wallet::demo(&system));
    let adjust = async |key: &str, direction: &str, amount: u64, note: Value| {
        let fields = json!({ "key": key, "direction": direction, "amount": amount, "note": note });
        operator.post("wallets/adjust", with(account(), fields)).await
    };
    assert_eq!(
        adjust("A", "add", 500, Value::Null).await.expect(400)["message"],
        "note is required"
    );
    for _ in 0..2 {
        assert_eq!(adjust("A", "add", 500, json!("补偿")).await.ok()["balance"], 500);
    }
    assert_eq!(adjust("A", "take", 500, json!("补偿")).await.expect(409)["error"], "key_reused");
    assert_eq!(adjust("B", "take", 501, json!("错")).await.expect(409)["error"], "wallet_refused");
    operator.post("wallets/lock", with(account(), json!({ "locked": true }))).await.ok();
    let taken = adjust("B", "take", 200, json!("收回")).await.ok();
    assert_eq!(wallet.balance().await, 300);
    assert_eq!(TestOrder::new(&system, &taken["order"]).read().await["order"]["subject"], "收回");
    let statement =
        operator.get("wallets/statement?account_type=funshion&account_id=jiangxu").await.ok();
    assert_eq!(
        (&statement["items"][0]["kind"], &statement["total"]),
        (&json!("adjustment"), &json!(2))
    );
    check_books(&system, 0).await;
}
