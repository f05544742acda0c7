//! What recharges, consumptions and refunds do to a balance.

use feiqian_shared::Error;
use feiqian_shared::model::{Denial, MerchantId, NewRefund, OrderId, WalletId};
use feiqian_shared::money::Fen;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::client::{ACKNOWLEDGEMENT, Wallet, account, qr_payment, with};
use crate::harness::{Fault, Merchant, Rule, System};
use crate::ops::Operator;

fn demo() -> MerchantId {
    MerchantId::parse("demo").unwrap()
}

fn id(order_id: &Value) -> OrderId {
    OrderId::parse(order_id.as_str().unwrap()).unwrap()
}

async fn set_locked(system: &System, locked: bool) {
    let account: WalletId = serde_json::from_value(account()).unwrap();
    system.gateway().wallets(&demo()).set_locked(&account, locked).await.unwrap();
}

async fn refund(system: &System, order_id: &Value, name: &str, fen: u64) -> Result<(), Error> {
    let merchant = demo();
    let orders = system.gateway().orders(&merchant);
    let new =
        NewRefund { reference: name.into(), amount: Some(Fen::new(fen)), ..NewRefund::default() };
    orders.refund(orders.get(&id(order_id)).await?, &new).await.map(drop)
}

async fn wallet_with_server(system: &System) -> (Wallet, Merchant) {
    let server = system.merchant_server(ACKNOWLEDGEMENT).await;
    (Wallet::demo(system).notifying(&server.url), server)
}

/// One field of each notification so far, sorted.
async fn notified_values(system: &System, server: &Merchant, name: &str) -> Vec<String> {
    system.advance(0).await;
    let mut values: Vec<_> = server.received().iter().map(|it| it.query()[name].clone()).collect();
    values.sort();
    values
}

#[tokio::test]
async fn a_consumption_is_not_called_refused_while_an_earlier_try_may_still_arrive() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    for (fault, code) in [(Fault::LoseRequest, "SYSTEM_BUSY"), (Fault::Conflict, "CONSUME_ERROR")] {
        system.tap.add(Rule::new("TransactWriteItems", fault));
        let reply = wallet.call("create_order", wallet.order("consume", 30)).await;
        assert_eq!(reply["return_code"], code, "{fault:?}");
    }
}

#[tokio::test]
async fn fifty_consumptions_of_30_from_1000_leave_10() {
    let system = System::start().await;
    let (wallet, server) = wallet_with_server(&system).await;
    wallet.recharge(1000).await;
    let calls = (0..50).map(|_| wallet.call("create_order", wallet.order("consume", 30)));
    let replies = join_all(calls).await;
    let count = |code: &str| replies.iter().filter(|reply| reply["return_code"] == code).count();
    assert_eq!((count("SUCCESS"), count("CONSUME_ERROR"), wallet.balance().await), (33, 17, 10));

    let done = replies.iter().find(|reply| reply["return_code"] == "SUCCESS").unwrap();
    assert_eq!(wallet.statuses(&done["order_id"]).await, ["finished", "", "success"]);
    assert_eq!(notified_values(&system, &server, "consume_fee").await, ["0"]);
}

#[tokio::test]
async fn a_consumption_is_taken_once_though_raced_or_its_reply_is_lost() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    wallet.recharge(100).await;
    system.tap.add(Rule::new("TransactWriteItems", Fault::LoseReply).by("wallet.api"));
    wallet.create("consume", 30).await;
    let fields = wallet.order("consume", 30);
    let replies = join_all((0..8).map(|_| wallet.call("create_order", fields.clone()))).await;
    assert_eq!(replies.iter().filter(|reply| reply["return_code"] == "SUCCESS").count(), 1);
    assert!(replies.iter().all(|reply| reply["order_id"] == replies[0]["order_id"]));
    assert_eq!(wallet.balance().await, 40);
}

#[tokio::test]
async fn both_gateways_paid_are_both_credited_and_consumed_once() {
    let system = System::start().await;
    let (wallet, server) = wallet_with_server(&system).await;
    let order_id = wallet.create("recharge_consume", 500).await;
    let wechat = wallet.start_paying(&order_id, "WEIXIN", 500).await;
    let alipay = wallet.start_paying(&order_id, "ALIPAY", 700).await;
    system.pay_with(wechat, json!({ "callbacks": 3 })).await;
    system.pay_with(alipay, json!({ "callbacks": 3 })).await;
    system.advance(600).await;

    assert_eq!(wallet.balance().await, 700);
    assert_eq!(notified_values(&system, &server, "gateway_code").await, ["ALIPAY", "WEIXIN"]);
    assert_eq!(notified_values(&system, &server, "return_code").await, ["SUCCESS"; 2]);
    let trades = &wallet.query(&order_id).await["trades"];
    assert_eq!(["WEIXIN", "ALIPAY"].map(|code| &trades[code]["trade_status"]), ["success"; 2]);
    assert!(system.trades().await.iter().all(|trade| trade["refunded"] == 0));
    let shown = Operator::demo(&system).order(order_id.as_str().unwrap()).await;
    assert_eq!(shown["order"]["refundable"], 700, "one refund draws on one payment");
}

#[tokio::test]
async fn a_closed_order_that_is_paid_all_the_same_is_finished() {
    let system = System::start().await;
    let (wallet, server) = wallet_with_server(&system).await;
    let order_id = wallet.create("recharge_consume", 300).await;
    let code = wallet.start_paying(&order_id, "ALIPAY", 500).await;
    let merchant = demo();
    let orders = system.gateway().orders(&merchant);
    orders.close(orders.get(&id(&order_id)).await.unwrap()).await.unwrap();
    assert_eq!(wallet.statuses(&order_id).await, ["closed", "failed", "waiting"]);
    let again = with(qr_payment("WEIXIN", 500), json!({ "order_id": order_id }));
    assert_eq!(wallet.call("create_pay", again).await["return_code"], "ORDER_OVER");

    system.pay(code).await;
    assert_eq!(wallet.statuses(&order_id).await, ["finished", "success", "success"]);
    assert_eq!(wallet.balance().await, 200);
    assert_eq!(notified_values(&system, &server, "return_code").await, ["SUCCESS"]);
}

#[tokio::test]
async fn a_payment_stays_in_the_balance_when_its_consumption_fails() {
    for is_locked in [false, true] {
        let system = System::start().await;
        let (wallet, server) = wallet_with_server(&system).await;
        wallet.recharge(60).await;
        let order_id = wallet.create("recharge_consume", 100).await;
        let code = wallet.start_paying(&order_id, "WEIXIN", 40).await;
        set_locked(&system, is_locked).await;
        let spent = wallet.call("create_order", wallet.order("consume", 1)).await;
        assert_eq!(spent["return_code"], if is_locked { "CONSUME_ERROR" } else { "SUCCESS" });

        system.pay(code).await;
        assert_eq!(wallet.statuses(&order_id).await, ["finished", "success", "failed"]);
        assert_eq!(wallet.balance().await, if is_locked { 100 } else { 99 });
        assert_eq!(
            notified_values(&system, &server, "return_code").await,
            ["CONSUME_FAIL", "SUCCESS"]
        );
    }
}

#[tokio::test]
async fn a_try_that_arrives_late_undoes_no_later_lock_or_unlock() {
    for (fault, locked) in [(Fault::Delay, true), (Fault::Delay, false), (Fault::LoseReply, true)] {
        let system = System::start().await;
        let wallet = Wallet::demo(&system);
        wallet.recharge(60).await;
        system.tap.add(Rule::new("UpdateItem", fault));
        set_locked(&system, !locked).await;
        set_locked(&system, locked).await;
        if fault == Fault::Delay {
            system.tap.deliver_late().await;
        }
        let spent = wallet.call("create_order", wallet.order("consume", 1)).await;
        assert_eq!(spent["return_code"], if locked { "CONSUME_ERROR" } else { "SUCCESS" });
    }
}

#[tokio::test]
async fn each_gateways_handling_fee_is_kept_back_from_the_balance() {
    let with_fees = System::setup().merchant("demo", |demo| {
        let settings = demo.wallet.as_mut().unwrap();
        (settings.wechat_fee_basis_points, settings.alipay_fee_basis_points) = (60, 100);
    });
    let system = with_fees.start().await;
    let (wallet, server) = wallet_with_server(&system).await;
    let order_id = wallet.create("recharge_consume", 992).await;
    let short = with(qr_payment("ALIPAY", 1000), json!({ "order_id": order_id }));
    assert_eq!(wallet.call("create_pay", short).await["return_code"], "NOT_ENOUGH_PAYMENT_FEE");
    system.pay(wallet.start_paying(&order_id, "WEIXIN", 1000).await).await;

    assert_eq!(wallet.balance().await, 2);
    let trade = &wallet.query(&order_id).await["trades"]["WEIXIN"];
    assert_eq!([&trade["payment_fee"], &trade["recharge_fee"]], [1000, 994]);
    assert_eq!(notified_values(&system, &server, "recharge_fee").await, ["994"]);
    assert_eq!(notified_values(&system, &server, "payment_fee").await, ["1000"]);
}

#[tokio::test]
async fn refunding_a_recharge_takes_it_from_the_balance_or_is_refused() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    let order_id = wallet.recharge(1000).await;
    wallet.create("consume", 300).await;
    let short = refund(&system, &order_id, "short", 701).await;
    assert!(matches!(short, Err(Error::Denied(Denial::WalletRefused))), "{short:?}");

    system.fault("wechat", "refund", "refuse", 1).await;
    refund(&system, &order_id, "refused", 700).await.unwrap();
    assert_eq!(wallet.balance().await, 700);
    refund(&system, &order_id, "made", 600).await.unwrap();
    assert_eq!(wallet.balance().await, 100);
    system.advance(180).await;
    assert_eq!(system.trades().await[0]["refunded"], 600);
    assert_eq!(wallet.balance().await, 100);
}
