//! The signature, the nonce and every error code.

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian::dev::Variables;
use feiqian_shared::secret::Secret;
use serde_json::{Value, json};

use super::client::{Wallet, account, qr_payment, with};
use crate::harness::{Fault, Rule, System};

const DAY_SECS: u64 = 86_400;

#[track_caller]
fn check(reply: &Value, code: &str, naming: &str) {
    assert_eq!(reply["return_code"], code, "{reply}");
    let message = reply["return_msg"].as_str().unwrap();
    assert!(message.contains(naming) && message.chars().count() <= 128, "{reply}");
}

#[tokio::test]
async fn the_documents_signing_example_passes() {
    let system = System::start().await;
    let example = "/trade/api?nonce_str=19LQ68TII127&account_type=funshion&account_id=jiangxu\
        &api_service_code=balance_query&v=1.0&client_code=game\
        &sign=3F8A4B77ACC01379714AEC1A37BAB774";
    let reply = system.get(example).await.ok();
    assert_eq!(reply, json!({ "return_code": "SUCCESS", "return_msg": "", "balance": 0 }));
    check(&system.get(example).await.ok(), "PARAM_ERROR", "nonce_str");
}

#[tokio::test]
async fn a_request_may_be_posted_and_its_signature_covers_unknown_fields() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    let signed = || wallet.signed("balance_query", with(account(), json!({ "x": "0", "y": "" })));
    let mut lowered = signed();
    lowered.get_mut("sign").unwrap().make_ascii_lowercase();
    let post = || system.post("/trade/api");
    for call in [post().form(&signed()), post().json(&json!(signed())), post().query(&lowered)] {
        assert_eq!(call.await.ok()["balance"], 0);
    }
    let added = post().form(&signed()).query(&[("z", "1")]).await.ok();
    assert_eq!(added, json!({ "return_code": "SIGN_ERROR", "return_msg": "签名失败" }));
}

#[tokio::test]
async fn a_nonce_is_used_up_for_30_days_by_its_own_clients_signed_request() {
    let system = System::start().await;
    let (wallet, fields) = (Wallet::demo(&system), with(account(), json!({ "nonce_str": "once" })));
    let forged = Wallet::new(&system, "game", "wrong").call("balance_query", fields.clone()).await;
    check(&forged, "SIGN_ERROR", "");
    wallet.done("balance_query", fields.clone()).await;
    Wallet::other(&system).done("balance_query", fields.clone()).await;

    system.advance(30 * DAY_SECS - 600).await;
    check(&wallet.call("balance_query", fields.clone()).await, "PARAM_ERROR", "nonce_str");
    system.advance(600).await;
    wallet.done("balance_query", fields).await;
}

#[tokio::test]
async fn a_refused_request_names_its_field_and_stores_no_order() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    let long = |chars: usize| "a".repeat(chars);
    for (changes, code, naming) in [
        (json!({ "api_service_code": null }), "NO_SYS_PROP", "api_service_code"),
        (json!({ "client_code": "" }), "NO_SYS_PROP", "client_code"),
        (json!({ "sign": null, "client_code": "nobody" }), "NO_SYS_PROP", "sign"),
        (json!({ "nonce_str": null }), "NO_SYS_PROP", "nonce_str"),
        (json!({ "client_code": "nobody", "sign": "00" }), "NO_AUTH", "client_code"),
        (json!({ "client_code": "other" }), "SIGN_ERROR", ""),
        (json!({ "sign": "00", "type": null, "v": "2" }), "SIGN_ERROR", ""),
        (json!({ "v": "2.0" }), "PARAM_ERROR", "v must"),
        (json!({ "api_service_code": "refund" }), "PARAM_ERROR", "api_service_code"),
        (json!({ "nonce_str": long(33) }), "PARAM_ERROR", "nonce_str"),
        (json!({ "item_name": "" }), "PARAM_NULL", "item_name"),
        (json!({ "callback_url": null }), "PARAM_NULL", "callback_url"),
        (json!({ "consume_fee": null }), "PARAM_NULL", "consume_fee"),
        (json!({ "payment_fee": null }), "PARAM_NULL", "payment_fee"),
        (json!({ "type": "gift" }), "PARAM_ERROR", "type"),
        (json!({ "biz_trade_no": "a-1" }), "PARAM_ERROR", "biz_trade_no"),
        (json!({ "biz_trade_no": long(65) }), "PARAM_ERROR", "biz_trade_no"),
        (json!({ "account_type": "qq" }), "PARAM_ERROR", "account_type"),
        (json!({ "item_name": "币".repeat(65) }), "PARAM_ERROR", "item_name"),
        (json!({ "description": long(513) }), "PARAM_ERROR", "description"),
        (json!({ "consume_fee": "1.5" }), "PARAM_ERROR", "consume_fee"),
        (json!({ "consume_fee": -1 }), "PARAM_ERROR", "consume_fee"),
        (json!({ "payment_fee": "1e2" }), "PARAM_ERROR", "payment_fee"),
        (json!({ "payment_fee": 0 }), "PARAM_ERROR", "payment_fee"),
        (json!({ "payment_fee": u64::MAX }), "PARAM_ERROR", "payment_fee"),
        (json!({ "gateway_code": "UNIONPAY" }), "PARAM_ERROR", "gateway_code"),
        (json!({ "callback_url": "paid.html" }), "URL_ERROR", "callback_url"),
        (json!({ "return_url": "javascript:void(0)" }), "URL_ERROR", "return_url"),
        (json!({ "type": "consume" }), "CONSUME_NOT_SUPPORT", "create_order"),
        (json!({ "type": "recharge" }), "CONSUME_MUST_ZERO", "consume_fee"),
        (json!({ "consume_fee": 0 }), "CONSUME_MUST_GT_ZERO", "consume_fee"),
        (json!({ "payment_fee": 99 }), "NOT_ENOUGH_PAYMENT_FEE", "payment_fee"),
        (json!({ "pay_scene": "barcode" }), "PAY_SCENE_NOT_MATCH", "pay_scene"),
        (json!({ "pay_scene": "url" }), "PAY_SCENE_NOT_SUPPORT", "pay_scene"),
        (json!({ "pay_scene": "js_sdk" }), "NEED_OPEN_ID", "open_id"),
    ] {
        let fields = with(wallet.order("recharge_consume", 100), qr_payment("WEIXIN", 100));
        check(&wallet.call("create_order_and_pay", with(fields, changes)).await, code, naming);
    }
    let consume = async |fee| wallet.call("create_order", wallet.order("consume", fee)).await;
    check(&consume(0).await, "CONSUME_MUST_GT_ZERO", "consume_fee");
    check(&consume(1).await, "CONSUME_ERROR", "balance");

    let items = system.items().await;
    assert!(items.iter().any(|item| item["pk"].as_s().unwrap().starts_with("NONCE")));
    assert!(!items.iter().any(|item| item["pk"].as_s().unwrap().starts_with("ORDER")));
    assert!(system.trades().await.is_empty());
}

#[tokio::test]
async fn any_repeat_of_a_number_is_refused_with_the_first_orders_id() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    wallet.recharge(60).await;
    let fields = with(wallet.order("recharge_consume", 100), qr_payment("WEIXIN", 40));
    let first = wallet.done("create_order_and_pay", fields.clone()).await;
    system.pay(&first["data"]["qr_code"]).await;
    for (service, changes) in [
        ("create_order", json!({})),
        ("create_order", json!({ "type": "consume" })),
        ("create_order_and_pay", json!({})),
        ("create_order_and_pay", json!({ "payment_fee": 100 })),
    ] {
        let repeat = wallet.call(service, with(fields.clone(), changes)).await;
        check(&repeat, "DUPLICATE_BIZ_ORDER", "biz_trade_no");
        assert_eq!(repeat["order_id"], first["order_id"]);
    }
    assert_eq!((wallet.balance().await, system.trades().await.len()), (0, 2));
}

#[tokio::test]
async fn only_an_open_recharge_of_ones_own_can_be_paid() {
    let second_client = System::setup().merchant("demo", |demo| {
        let clients = &mut demo.wallet.as_mut().unwrap().clients;
        clients.insert("video".into(), Secret::new("video-key").into());
    });
    let system = second_client.start().await;
    let wallet = Wallet::demo(&system);
    let (video, other) = (Wallet::new(&system, "video", "video-key"), Wallet::other(&system));
    let paid = wallet.recharge(100).await;
    let consumed = wallet.create("consume", 10).await;
    let open = wallet.create("recharge_consume", 200).await;
    for (caller, order_id, code) in [
        (&wallet, &paid, "ORDER_OVER"),
        (&wallet, &consumed, "ORDER_TYPE_NOT_SUPPORT"),
        (&wallet, &open, "NOT_ENOUGH_PAYMENT_FEE"),
        (&wallet, &json!("19LJ1V1IR2B2zuan"), "INVALID_ORDER_ID"),
        (&wallet, &json!(""), "PARAM_NULL"),
        (&video, &open, "INVALID_ORDER_ID"),
        (&other, &open, "INVALID_ORDER_ID"),
    ] {
        let fields = with(qr_payment("ALIPAY", 109), json!({ "order_id": order_id }));
        check(&caller.call("create_pay", fields).await, code, "");
    }
    check(&video.call("order_query", json!({ "order_id": open })).await, "INVALID_ORDER_ID", "");
    assert_eq!((video.balance().await, other.balance().await), (90, 0));
    wallet.start_paying(&open, "ALIPAY", 110).await;
}

#[tokio::test]
async fn an_order_whose_gateway_failed_can_be_paid_again() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    for (gateway, channel, fault, code, trade_status) in [
        ("WEIXIN", "wechat", "refuse", "WEIXIN_ORDER_ERROR", "failed"),
        ("ALIPAY", "alipay", "refuse", "ALIPAY_ORDER_ERROR", "failed"),
        ("WEIXIN", "wechat", "lose_reply", "GATEWAY_PAY_ERROR", "paying"),
        ("ALIPAY", "alipay", "lose_request", "GATEWAY_PAY_ERROR", "paying"),
    ] {
        system.fault(channel, "create", fault, 1).await;
        let fields = with(wallet.order("recharge", 0), qr_payment(gateway, 100));
        let reply = wallet.call("create_order_and_pay", fields).await;
        check(&reply, code, "channel");
        assert_eq!(wallet.statuses(&reply["order_id"]).await, ["pending", trade_status, ""]);
        system.pay(wallet.start_paying(&reply["order_id"], gateway, 100).await).await;
    }
    assert_eq!(wallet.balance().await, 400);
}

#[tokio::test]
async fn an_overloaded_table_is_busy_and_a_damaged_order_is_an_error() {
    let system = System::start().await;
    let wallet = Wallet::demo(&system);
    let order_id = wallet.create("recharge", 0).await;
    let query = || wallet.call("order_query", json!({ "order_id": order_id }));
    system.tap.add(Rule::new("PutItem", Fault::Throttle).by("wallet.api").always());
    check(&query().await, "SYSTEM_BUSY", "");
    system.tap.clear_rules();

    let is_order = |sk: &AttributeValue| sk.as_s().unwrap() == "ORDER";
    let mut item = system.items().await.into_iter().find(|item| is_order(&item["sk"])).unwrap();
    item.insert("data".into(), AttributeValue::S("{".into()));
    let put = system.dynamodb().put_item().table_name(Variables::TABLE).set_item(Some(item));
    put.send().await.unwrap();
    check(&query().await, "SYSTEM_ERROR", "");
}
