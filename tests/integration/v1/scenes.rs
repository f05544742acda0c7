//! Every wallet and client, and the apps that payers pay in.

use serde_json::{Value, json};

use super::client::{V1, handle, method, next_action, refusal};
use crate::changes::{apply, attention_list};
use crate::harness::System;
use crate::proofs::check_books;
use crate::wallet::client::{Wallet, qr_payment, with};

async fn login(system: &System, channel: &str, more: Value) -> Value {
    system.control("login", with(json!({ "channel": channel }), more)).await.ok()
}

#[tokio::test]
async fn every_client_gets_its_next_action_and_is_paid() {
    pay_in_every_client(System::start().await).await;
}

#[tokio::test]
async fn every_client_works_under_a_provider() {
    pay_in_every_client(crate::providers::start().await).await;
}

async fn pay_in_every_client(system: System) {
    for (merchant, api) in [("demo", V1::demo(&system)), ("other", V1::other(&system))] {
        let of_merchant = || json!({ "merchant": merchant });
        let wechat = login(&system, "wechat", of_merchant()).await;
        let alipay = login(&system, "alipay", of_merchant()).await;
        let by_user_id =
            login(&system, "alipay", json!({ "merchant": merchant, "user_id": true })).await;
        for (wallet, client, options, action, scene) in [
            ("wechat_pay", "web", json!({}), "wechat_pay_display_qr_code", "qr"),
            ("wechat_pay", "android", json!({}), "wechat_pay_redirect_to_android_app", "app"),
            ("wechat_pay", "ios", json!({}), "wechat_pay_redirect_to_ios_app", "app"),
            ("wechat_pay", "mobile_web", json!({}), "redirect_to_url", "mobile_web"),
            (
                "wechat_pay",
                "jsapi",
                json!({ "openid": "o1" }),
                "wechat_pay_request_payment",
                "in_wallet",
            ),
            (
                "wechat_pay",
                "mini_program",
                json!({ "code": wechat["code"] }),
                "wechat_pay_request_payment",
                "in_wallet",
            ),
            (
                "wechat_pay",
                "mini_program",
                json!({ "openid": wechat["openid"], "app_id": wechat["app_id"] }),
                "wechat_pay_request_payment",
                "in_wallet",
            ),
            ("alipay", "web", json!({}), "alipay_handle_redirect", "mobile_web"),
            ("alipay", "app", json!({}), "alipay_handle_redirect", "app"),
            ("alipay", "qr", json!({}), "alipay_handle_redirect", "qr"),
            (
                "alipay",
                "mini_program",
                json!({ "code": alipay["code"] }),
                "alipay_trade_pay",
                "in_wallet",
            ),
            (
                "alipay",
                "mini_program",
                json!({ "code": by_user_id["code"] }),
                "alipay_trade_pay",
                "in_wallet",
            ),
            (
                "alipay",
                "mini_program",
                json!({ "buyer_open_id": alipay["openid"] }),
                "alipay_trade_pay",
                "in_wallet",
            ),
            (
                "alipay",
                "mini_program",
                json!({ "buyer_id": by_user_id["openid"] }),
                "alipay_trade_pay",
                "in_wallet",
            ),
        ] {
            let intent =
                api.confirmed(wallet, with(options, json!({ "client": client }))).await.ok();
            assert_eq!(
                (&intent["status"], &intent["next_action"]["type"]),
                (&json!("requires_action"), &json!(action))
            );
            assert_eq!(system.pay(handle(&intent)).await["scene"], scene, "{wallet} {client}");
            assert_eq!(api.again(&intent).await["status"], "succeeded", "{wallet} {client}");
        }
        let charge = api.get("charges?limit=2").await["data"][1].take();
        assert_eq!(charge["payment_method_details"]["alipay"]["fingerprint"], alipay["openid"]);
    }
    system.advance(60).await;
    assert_eq!(attention_list(&system, "incidents").await, [""; 0]);
    check_books(&system).await;
}

#[tokio::test]
async fn an_id_or_a_code_works_only_in_its_own_app() {
    let system = System::start().await;
    let api = V1::demo(&system);
    for (wallet, channel, id_name) in
        [("wechat_pay", "wechat", "openid"), ("alipay", "alipay", "buyer_open_id")]
    {
        let (ours, theirs) = (
            login(&system, channel, json!({})).await,
            login(&system, channel, json!({ "merchant": "other" })).await,
        );
        let confirm =
            |options| api.confirmed(wallet, with(json!({ "client": "mini_program" }), options));
        let before = system.items().await.len();
        for (name, value) in [("code", &theirs["code"]), ("app_id", &theirs["app_id"])] {
            let reply =
                confirm(with(json!({ "code": ours["code"] }), json!({ name: value }))).await;
            assert_eq!(refusal(&reply, 400).1, format!("payment_method_options[{wallet}][{name}]"));
        }
        assert_eq!(system.items().await.len(), before);
        refusal(&confirm(json!({ id_name: theirs["openid"] })).await, 402);
        confirm(json!({ "code": ours["code"] })).await.ok();
        refusal(&confirm(json!({ "code": ours["code"] })).await, 400);
    }
    let in_mini_program = login(&system, "wechat", json!({ "payer": "ann" })).await;
    refusal(
        &api.confirmed(
            "wechat_pay",
            json!({ "client": "jsapi", "openid": in_mini_program["openid"] }),
        )
        .await,
        402,
    );
}

#[tokio::test]
async fn the_wallet_api_can_name_a_mini_program() {
    let system = System::start().await;
    let (wallet, payer) = (Wallet::demo(&system), login(&system, "wechat", json!({})).await);
    let pay = async |app_id: &Value| {
        let scene = json!({ "pay_scene": "js_sdk", "open_id": payer["openid"], "app_id": app_id });
        wallet
            .call(
                "create_order_and_pay",
                with(wallet.order("recharge", 0), with(qr_payment("WEIXIN", 100), scene)),
            )
            .await
    };
    assert!(pay(&json!("wx0000")).await["return_msg"].as_str().unwrap().starts_with("app_id must"));
    let launch = pay(&payer["app_id"]).await["data"]["js_sdk"].take();
    assert_eq!(launch["appId"], payer["app_id"]);
    system.pay(launch).await;
    assert_eq!(wallet.balance().await, 100);
}

#[tokio::test]
async fn payments_in_apps_that_are_removed_one_after_another_still_settle() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let mobile_app = system.inspect("credentials").await["apps"]["wechat_mobile_app_id"].take();
    let edit_apps = async |edit: &dyn Fn(&mut Vec<Value>)| {
        apply(&system, |config| {
            edit(config["merchants"]["demo"]["wechat"]["apps"].as_array_mut().unwrap())
        })
        .await;
    };
    edit_apps(&|apps| apps.push(json!({ "app_id": mobile_app, "kind": "mobile_app" }))).await;
    let in_app = api.confirmed("wechat_pay", json!({ "client": "android" })).await.ok();
    assert_eq!(next_action(&in_app)["app_id"], mobile_app);
    let code = login(&system, "wechat", json!({})).await["code"].take();
    let in_mini_program =
        api.confirmed("wechat_pay", json!({ "client": "mini_program", "code": code })).await.ok();

    for _ in 0..2 {
        edit_apps(&|apps| drop(apps.pop())).await;
    }
    for intent in [in_app, in_mini_program] {
        system.pay(handle(&intent)).await;
        assert_eq!(api.again(&intent).await["status"], "succeeded");
        api.refund(&intent, json!({})).await.ok();
    }
    system.advance(120).await;
    assert!(system.trades().await.iter().all(|trade| trade["refunded"] == 1000));
    assert_eq!(attention_list(&system, "incidents").await, [""; 0]);
}

#[tokio::test]
async fn a_barcode_is_answered_at_once_and_followed_by_the_job() {
    let system = System::start().await;
    let api = V1::demo(&system);
    for (wallet, prefix) in [("wechat_pay", 13), ("alipay", 28)] {
        let options = |ending: &str| json!({ "client": "barcode", "barcode": format!("{prefix}45678901234567{ending}") });
        assert_eq!(api.confirmed(wallet, options("00")).await.ok()["status"], "succeeded");
        let declined = api.confirmed(wallet, options("01")).await.expect(402)["error"].take();
        assert_eq!(
            (&declined["type"], &declined["decline_code"]),
            (&json!("card_error"), &json!("insufficient_funds"))
        );

        let mut waiting = Vec::new();
        for (ending, outcome) in
            [("03", "succeeded"), ("04", "requires_payment_method"), ("05", "succeeded")]
        {
            let intent = api.confirmed(wallet, options(ending)).await.ok();
            assert_eq!(intent["status"], "processing", "{wallet} {ending}");
            waiting.push((intent, outcome));
        }
        let busy = api.act(&waiting[1].0, "confirm", &method(wallet, options("10"))).await;
        assert_eq!(refusal(&busy, 400).0, "payment_intent_unexpected_state");
        system.advance(9).await;
        assert_eq!(api.again(&waiting[0].0).await["status"], "succeeded");
        system.advance(60).await;
        for (intent, outcome) in waiting {
            assert_eq!(api.again(&intent).await["status"], outcome);
        }
    }
    assert!(!format!("{:?}", system.items().await).contains("45678901234567"));
    check_books(&system).await;
}

#[tokio::test]
async fn a_qr_code_comes_as_images_and_on_a_page() {
    let system = System::start().await;
    let intent = V1::demo(&system).confirmed("wechat_pay", json!({})).await.ok();
    let action = next_action(&intent);
    let fetch = |name: &str| system.get(action[name].as_str().unwrap());
    assert!(fetch("image_url_png").await.body.starts_with(b"\x89PNG"));
    assert_eq!(fetch("image_url_svg").await.header("content-type"), "image/svg+xml");
    assert!(
        fetch("hosted_instructions_url")
            .await
            .text()
            .contains(&format!("data-text={}", action["data"]))
    );
}

#[tokio::test]
async fn a_mini_program_outlives_its_accounts_second_retirement() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let code = login(&system, "wechat", json!({})).await["code"].take();
    let intent =
        api.confirmed("wechat_pay", json!({ "client": "mini_program", "code": code })).await.ok();
    system.pay(handle(&intent)).await;
    let mut without_it = json!(system.merchants_config())["merchants"]["demo"]["wechat"].take();
    without_it["apps"] = json!([]);
    for account in [Value::Null, without_it, Value::Null] {
        apply(&system, |config| config["merchants"]["demo"]["wechat"] = account).await;
    }
    let refund = api.refund(&intent, json!({})).await.ok();
    system.advance(120).await;
    assert_eq!(api.again(&refund).await["status"], "succeeded");
}
