//! Accounts and merchants that are replaced or removed with money under way.

use feiqian_shared::Gateway;
use feiqian_shared::model::MerchantId;
use serde_json::{Value, json};

use super::{
    DAY_SECS, HOUR_SECS, TestOrder, apply, attention_list, check_books, edit_item, replace_account,
    start,
};
use crate::dev::function_environment;
use crate::harness::System;
use crate::kiosk::device::Device;
use crate::ops::Operator;
use crate::pos::till::{self, Route, Till};
use crate::shop::client::Shop;
use crate::wallet::client::Wallet;

async fn remove_account(system: &System, channel: &str) {
    apply(system, |config| config["merchants"]["demo"][channel] = Value::Null).await;
}

async fn forget_all(system: &System) {
    let merchants = system.gateway().merchants();
    for account in merchants.retired_accounts().await.unwrap() {
        merchants.forget(&account).await.unwrap();
    }
    apply(system, |_| ()).await;
}

async fn owners(system: &System) -> Vec<Value> {
    system.trades().await.into_iter().map(|mut trade| trade["merchant"].take()).collect()
}

#[tokio::test]
async fn a_callback_that_only_another_account_can_verify_is_rejected_and_raises_no_incident() {
    let system = start().await;
    let (_, handle) = TestOrder::unpaid(&system, "alipay").await;
    // The wrong key stands for a rotated certificate that this account has yet to download.
    apply(&system, |config| {
        let demo = &mut config["merchants"]["demo"];
        demo["alipay"]["alipay_public_key"] = demo["wechat"]["public_key"].clone();
    })
    .await;
    replace_account(&system, "alipay", "next").await;
    system.pay(handle).await;
    assert_eq!(attention_list(&system, "incidents").await, [] as [Value; 0]);
}

#[tokio::test]
async fn a_code_of_a_replaced_account_is_still_paid_by_callback_or_by_query() {
    for (is_legacy, callbacks) in [(false, 1), (false, 0), (true, 1), (true, 0)] {
        let system = start().await;
        let device = Device::demo(&system);
        let old = device.order("OLD").await;
        if is_legacy {
            TestOrder::new(&system, &old["orderId"]).forget_accounts().await;
        }
        replace_account(&system, "wechat", "next").await;
        assert_eq!(device.order("OLD").await["codeUrl"], old["codeUrl"]);
        system.pay(&device.order("NEW").await["codeUrl"]).await;
        system.pay_with(&old["codeUrl"], json!({ "callbacks": callbacks })).await;
        system.advance(if callbacks == 0 { 31 } else { 0 }).await;
        assert_eq!(device.status(&old).await, "SUCCESS/SUCCESS", "{is_legacy} {callbacks}");

        TestOrder::new(&system, &old["orderId"]).refund("K", 880).await;
        system.advance(DAY_SECS).await;
        assert_eq!(owners(&system).await, ["demo", "next"]);
        let day = Operator::demo(&system).get("reconciliations/2026-01-27").await.ok();
        assert_eq!(day["matched"], 3, "both accounts' bills are compared: {day}");
        check_books(&system, 0).await;
    }
}

#[tokio::test]
async fn a_refund_whose_reply_was_lost_is_asked_about_at_its_own_account() {
    for is_legacy in [false, true] {
        let system = start().await;
        let test_order = TestOrder::recharge(&system).await;
        // Alipay's notification of a partial refund would settle it without a query.
        system.fault("alipay", "refund", "lose_reply", 1).await;
        assert_eq!(test_order.refund("K", 1000).await["state"], "sending");
        if is_legacy {
            test_order.forget_accounts().await;
        }
        replace_account(&system, "alipay", "next").await;
        system.advance(HOUR_SECS).await;
        assert_eq!(test_order.refunds().await, ["1000 succeeded"]);
        assert_eq!(Wallet::demo(&system).balance().await, 0);
        check_books(&system, 0).await;
    }
}

#[tokio::test]
async fn without_its_account_a_refund_is_never_taken_for_failed() {
    for is_legacy in [false, true] {
        let system = start().await;
        let test_order = TestOrder::recharge(&system).await;
        system.fault("alipay", "refund", "lose_reply", 1).await;
        test_order.refund("K", 1000).await;
        replace_account(&system, "alipay", "next").await;
        if is_legacy {
            test_order.forget_accounts().await;
            // The first release kept no trace of an account that it replaced.
            edit_item(&system, "MERCHANT#demo", "RETIRED", |it| it["channels"] = json!({})).await;
        }
        forget_all(&system).await;
        system.advance(HOUR_SECS).await;
        assert_eq!(test_order.refunds().await, ["1000 sending"]);
        assert_eq!(Wallet::demo(&system).balance().await, 0);
        assert_eq!(attention_list(&system, "stuck_orders").await[0]["id"], test_order.id);

        replace_account(&system, "alipay", "demo").await;
        system.advance(HOUR_SECS).await;
        assert_eq!(test_order.refunds().await, ["1000 succeeded"]);
        check_books(&system, 0).await;
    }
}

#[tokio::test]
async fn a_removed_account_takes_nothing_new_and_settles_the_rest() {
    let system = start().await;
    let device = Device::demo(&system);
    let (paid, abandoned) = (device.order("PAID").await, device.order("ABANDONED").await);
    remove_account(&system, "wechat").await;
    assert_eq!(device.send(&device.body("NEW")).await.status, 502);
    system.pay(&paid["codeUrl"]).await;
    system.advance(DAY_SECS).await;
    assert_eq!(device.status(&paid).await, "SUCCESS/SUCCESS");
    assert_eq!(
        TestOrder::new(&system, &abandoned["orderId"]).read().await["order"]["standing"],
        "closed"
    );
    assert_eq!(Operator::demo(&system).get("reconciliations/2026-01-27").await.ok()["matched"], 1);
    check_books(&system, 0).await;
}

#[tokio::test]
async fn a_payment_to_another_of_the_merchants_accounts_is_not_believed() {
    let system = start().await;
    let (test_order, handle) = TestOrder::unpaid(&system, "wechat").await;
    test_order
        .edit(|order| order["attempts"][0]["trade"]["account"]["merchant_number"] = json!("1"))
        .await;
    system.pay(handle).await;
    system.advance(HOUR_SECS).await;
    assert_eq!(test_order.read().await["order"]["paid"], 0);
    assert!(super::incidents(&system).await[0].starts_with("paid 1000 fen to another account"));
    assert_eq!(attention_list(&system, "stuck_orders").await.len(), 1);
}

#[tokio::test]
async fn a_former_app_of_the_same_merchant_number_follows_its_new_keys() {
    let system = start().await;
    let key = system.inspect("credentials").await["wechat"]["api_v3_key"].take();
    let (test_order, handle) = TestOrder::unpaid(&system, "wechat").await;
    apply(&system, |it| it["merchants"]["demo"]["wechat"]["api_v3_key"] = json!("x".repeat(32)))
        .await;
    assert_eq!(system.gateway().merchants().retired_accounts().await.unwrap(), []);
    apply(&system, |config| {
        let wechat = &mut config["merchants"]["demo"]["wechat"];
        (wechat["app_id"], wechat["api_v3_key"]) = (json!("wxanother"), key);
    })
    .await;
    system.pay(handle).await;
    assert_eq!(test_order.read().await["order"]["paid"], 1000);
    system.advance(DAY_SECS).await;
    assert_eq!(Operator::demo(&system).get("reconciliations/2026-01-27").await.ok()["matched"], 1);
    check_books(&system, 0).await;
}

#[tokio::test]
async fn terminals_move_to_a_new_shouqianba_account_and_still_refund_the_old_sales() {
    for is_legacy in [false, true] {
        let system = start().await;
        let till = Till::new(&system, Route::Shouqianba);
        let old = till.pay("OLD", &till::Wallet::Wechat.barcode("00")).await;
        let code = till.precreate("CODE", till::Wallet::Wechat).await;
        if is_legacy {
            TestOrder::new(&system, &old["biz_response"]["data"]["sn"]).forget_accounts().await;
            for (pk, sk) in [("TERMINAL#demo#T1", "TERMINAL"), ("STORE#demo#S1", "STORE")] {
                edit_item(&system, pk, sk, |site| site["account"] = Value::Null).await;
            }
        }
        replace_account(&system, "shouqianba", "next").await;
        till.pay("NEW", &till::Wallet::Wechat.barcode("00")).await;
        system.pay(&code["biz_response"]["data"]["qr_code"]).await;
        assert_eq!(owners(&system).await, ["demo", "demo", "next"]);
        assert_eq!(till.query("CODE").await["biz_response"]["data"]["order_status"], "PAID");

        // By now both terminals' keys have lapsed, and each must check in for itself.
        system.advance(3 * DAY_SECS).await;
        for number in ["OLD", "NEW"] {
            let refund = till.refund(number, "R", 300).await;
            assert_eq!(refund["biz_response"]["result_code"], "REFUND_SUCCESS", "{refund}");
        }
        assert_eq!(Operator::demo(&system).get("terminals").await.ok()["total"], 1);
        check_books(&system, 0).await;
    }
}

#[tokio::test]
async fn a_retired_account_that_gives_no_bill_leaves_the_present_one_checked() {
    let system = start().await;
    apply(&system, |it| it["merchants"]["demo"]["wechat"]["serial_no"] = json!("AB")).await;
    apply(&system, |config| {
        let wechat = &mut config["merchants"]["demo"]["wechat"];
        (wechat["certificate"], wechat["api_v2_key"]) = (Value::Null, Value::Null);
    })
    .await;
    replace_account(&system, "wechat", "next").await;
    TestOrder::paid(&system, "wechat").await;
    system.advance(DAY_SECS).await;
    let day = Operator::demo(&system).get("reconciliations/2026-01-27").await.ok();
    assert_eq!((&day["state"], &day["matched"]), (&json!("done"), &json!(1)), "{day}");
    assert_eq!(day["differences"][0]["kind"], "not_checked");
}

#[tokio::test]
async fn a_removed_merchant_or_shop_starts_nothing_and_settles_what_was_under_way() {
    let removals: [fn(&mut Value); 2] = [
        |config| drop(config["merchants"].as_object_mut().unwrap().remove("other")),
        |config| config["merchants"]["other"]["shop"] = Value::Null,
    ];
    for remove in removals {
        let system = start().await;
        let shop = Shop::other(&system);
        let (begun, fresh) = (shop.order("7").await, shop.order("7").await);
        let handle = shop.start_paying(&begun, "20").await;
        let before = json!(system.merchants_config());
        apply(&system, remove).await;

        assert_eq!(
            shop.to_pay(json!({ "orderCode": fresh, "payChannel": "20" })).await.status,
            401
        );
        let link = format!("/payment/scanPay.do?orderCode={fresh}&agentType=LINK&payChannel=21");
        assert!(system.get(&link).await.text().contains("暂不可用"));
        assert_eq!(system.trades().await.len(), 1);

        system.pay(handle).await;
        apply(&system, |config| *config = before).await;
        assert_eq!(shop.detail(&begun).await["orderStatus"], "PAID");
    }
}

#[tokio::test]
async fn a_removed_merchants_web_link_starts_nothing() {
    let system = start().await;
    let order = crate::app::client::OTHER.order("W", "WechatH5", 100, json!({}));
    crate::app::client::OTHER.web_dopay(&system, &order).await;
    let id = system.trades().await[0]["out_trade_no"].as_str().unwrap()[..20].to_owned();
    let stored = super::data(&super::item(&system, &format!("ORDER#{id}"), "ORDER").await);
    let resume = format!("/web/resume?order={id}-{}", stored["link_secret"].as_str().unwrap());
    assert_eq!(system.get(&resume).await.status, 302);
    apply(&system, |it| drop(it["merchants"].as_object_mut().unwrap().remove("other"))).await;
    assert!(system.get(&resume).await.text().contains("4021"));
}

#[tokio::test]
async fn an_instance_that_has_yet_to_learn_of_an_account_has_its_callback_sent_again() {
    let system = start().await;
    let server = system.merchant_server("success").await;
    apply(&system, |config| config["public_url"] = json!(server.url)).await;
    let stale = Gateway::new(function_environment(&system), system.gateway().world().clone());
    stale.merchants().get(&MerchantId::parse("demo").unwrap()).await.unwrap();
    replace_account(&system, "alipay", "next").await;
    let (test_order, handle) = TestOrder::unpaid(&system, "alipay").await;
    system.pay(handle).await;
    let body = server.received().remove(0).request.into_body();
    let call = || system.post("/webhooks/alipay/demo").body("text/plain", body.clone());
    assert_ne!(call().send_from(&stale, "127.0.0.1").await.text(), "success");
    assert_eq!(call().await.text(), "success");
    let order = Operator::demo(&system).get(&format!("orders/{}", test_order.id)).await.ok();
    assert_eq!(order["order"]["paid"], 1000);
    check_books(&system, 0).await;
}
