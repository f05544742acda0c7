//! Which credential gives access to which of the shop's routes.

use feiqian_shared::books::actions::{ActionKind, ActionOutcome};
use feiqian_shared::books::search::Paging;
use feiqian_shared::merchants::OperatorToken;
use feiqian_shared::model::MerchantId;
use feiqian_shared::secret::Secret;
use feiqian_shared::time::Timestamp;
use http::Method;
use serde_json::{Value, json};

use super::check_refused;
use super::client::{Shop, data, jwt};
use crate::harness::System;
use crate::wallet::client::with;

const READS: [&str; 5] = [
    "queryOrderinfo.do",
    "queryPayinfo.do",
    "queryPayChannel.do",
    "queryRefundInfo",
    "autoRefundState",
];
const CHANGES: [&str; 3] = ["openOrClosePayChannel.do", "editPayChannel.do", "operateRefund"];

/// A body that each of the three changes would accept.
fn change() -> Value {
    json!({ "payChannel": "10", "state": "0", "payChannelName": "名", "operation": "off" })
}

#[tokio::test]
async fn only_a_well_signed_token_in_date_makes_a_user() {
    let system = System::start().await;
    let now = system.now().secs();
    let claims =
        |changes| with(json!({ "iss": "demo", "sub": 963_646, "exp": now + 600 }), changes);
    let token = |changes| jwt("HS256", &claims(changes), "demo-user-secret");
    let create = |token: &str| {
        let call = system.post("/order/app/create").query(&[("access_token", token)]);
        call.form(&[("id", "1"), ("orderSource", "IOS")])
    };
    let (good, before) = (token(json!({})), system.items().await);
    let unsigned = jwt("none", &claims(json!({})), "");
    for bad in [
        "",
        "demo-key",
        "a.b.c",
        unsigned.trim_end_matches(|it| it != '.'),
        &jwt("HS512", &claims(json!({})), "demo-user-secret"),
        &jwt("HS256", &claims(json!({})), "other-user-secret"),
        &token(json!({ "iss": "other" })),
        &token(json!({ "iss": "nobody" })),
        &token(json!({ "sub": "" })),
        &token(json!({ "exp": now - 1 })),
        &token(json!({ "exp": null })),
        &token(json!({ "nbf": now + 300 })),
    ] {
        check_refused(&create(bad).await, 401, "access_token");
    }
    assert_eq!(system.items().await, before);
    assert_eq!(data(&create(&good).await)["userId"], "963646");
    system.advance(600).await;
    check_refused(&create(&good).await, 401, "access_token");
}

#[tokio::test]
async fn an_order_is_its_users_and_its_merchants_and_missing_to_all_others() {
    let system = System::start().await;
    let (shop, other) = (Shop::demo(&system), Shop::other(&system));
    let code = shop.order("ann").await;
    let body = json!({ "orderCode": code, "payChannel": "21" });
    for (method, path) in [
        (Method::GET, format!("/order/byCode/{code}")),
        (Method::GET, format!("/order/detail/{code}")),
        (Method::POST, "/order/update".into()),
        (Method::POST, format!("/order/closed/{code}")),
    ] {
        let call = || system.request(method.clone(), &path).json(&body);
        check_refused(&call().await, 401, "access_token");
        check_refused(&call().bearer("demo-operator").await, 401, "access_token");
        for stranger in [shop.token("bob"), other.token("ann"), "other-key".into()] {
            check_refused(&call().bearer(&stranger).await, 404, "no such order");
        }
        assert_eq!(shop.detail(&code).await["orderStatus"], "WAIT_PAY");
        call().query(&[("access_token", shop.token("ann"))]).await.ok();
        call().bearer(&shop.token("ann")).await.ok();
        call().header("x-api-key", "demo-key").await.ok();
    }
}

#[tokio::test]
async fn refunds_take_the_merchants_own_api_key() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let code = shop.paid_order("ann", "10").await;
    let body = json!({ "orderCode": code, "refundId": "1", "refundResult": "S" });
    for path in ["/refund/toRefund.do", "/order/refund/price", "/order/refund/notify_result"] {
        let call = || system.post(path).json(&body);
        check_refused(&call().await, 401, "API key");
        check_refused(&call().bearer(&shop.token("ann")).await, 401, "API key");
        check_refused(&call().bearer("other-key").await, 404, "no such order");
    }
    assert_eq!(shop.total("queryRefundInfo", json!({})).await, 0);
}

#[tokio::test]
async fn the_crm_takes_operators_and_a_read_only_one_changes_nothing() {
    let with_viewer = System::setup().merchant("demo", |demo| {
        let token = Secret::new("demo-viewer");
        demo.operators.push(OperatorToken { name: "viewer".into(), token, read_only: true });
    });
    let system = with_viewer.start().await;
    let before = system.items().await;
    let reads = READS.map(|name| (Method::GET, name, 200));
    let changes = CHANGES.map(|name| (Method::POST, name, 403));
    for (method, name, viewers_status) in reads.into_iter().chain(changes) {
        let call = || system.request(method.clone(), &format!("/pay-crm/{name}")).json(&change());
        for token in ["", "wrong", "demo-key", &Shop::demo(&system).token("ann")] {
            check_refused(&call().query(&[("access_token", token)]).await, 401, "access_token");
        }
        call().bearer("demo-viewer").await.expect(viewers_status);
    }
    assert_eq!(system.items().await, before);
}

#[tokio::test]
async fn another_merchants_operator_sees_and_changes_only_its_own() {
    let system = System::start().await;
    let (shop, other) = (Shop::demo(&system), Shop::other(&system));
    let code = shop.paid_order("ann", "10").await;
    let refund = shop.refund(&code, "1", None).await;
    for name in ["queryOrderinfo.do", "queryPayinfo.do", "queryRefundInfo"] {
        for filters in [json!({}), json!({ "orderNo": code }), json!({ "userId": "ann" })] {
            let totals =
                [shop.total(name, filters.clone()).await, other.total(name, filters).await];
            assert_eq!(totals, [1, 0], "{name}");
        }
    }
    check_refused(&other.operate("suspend", &refund).await, 404, "no such");
    for name in CHANGES {
        other.crm_post(name, change()).await.ok();
    }
    assert_eq!(data(&shop.crm_get("autoRefundState", json!({})).await), "on");
    let alipay = json!({ "payChannelName": "支付宝支付", "payChannel": "10", "state": "1" });
    assert_eq!(shop.rows("queryPayChannel.do", json!({})).await[0], alipay);
}

#[tokio::test]
async fn every_change_is_in_the_log_of_operators_actions() {
    let system = System::start().await;
    let shop = Shop::demo(&system);
    let refund = shop.refund(&shop.paid_order("ann", "10").await, "1", None).await;
    for name in CHANGES {
        shop.crm_post(name, change()).await.ok();
    }
    shop.operate("suspend", &refund).await.ok();

    let merchant = MerchantId::parse("demo").unwrap();
    let actions = system.gateway().actions(&merchant);
    let log = actions.during(Timestamp::ALL, Paging { number: 0, size: 10 }).await.unwrap().items;
    assert_eq!(log.len(), 4);
    for (kind, subject) in [
        (ActionKind::CloseChannel, "alipay"),
        (ActionKind::RenameChannel, "名"),
        (ActionKind::AutoRefundsOff, ""),
        (ActionKind::SuspendRefund, refund["refundOrderNo"].as_str().unwrap()),
    ] {
        let action = log.iter().find(|action| action.kind == kind).unwrap();
        assert!(action.subject.contains(subject), "{action:?}");
        assert_eq!((action.operator.as_str(), action.outcome), ("demo-admin", ActionOutcome::Done));
    }
}
