//! A payment intent's states.

use serde_json::json;

use super::client::{PHONE, V1, handle, id, method, refusal};
use crate::harness::System;
use crate::proofs::check_books;

#[tokio::test]
async fn an_intent_is_confirmed_again_after_a_failure_and_then_paid() {
    let system = System::start().await;
    let api = V1::demo(&system);
    assert_eq!(api.intent(json!({})).await.ok()["status"], "requires_payment_method");
    let intent = api.intent(method("wechat_pay", json!({ "client": "web" }))).await.ok();
    assert_eq!(intent["status"], "requires_confirmation");

    system.fault("wechat", "create", "refuse", 1).await;
    let declined = api.act(&intent, "confirm", &json!({})).await.expect(402);
    assert_eq!(declined["error"]["payment_intent"]["status"], "requires_payment_method");
    assert_eq!(
        api.act(&intent, "confirm", &json!({})).await.ok()["last_payment_error"],
        json!(null)
    );
    system.advance(2 * 3600 + 60).await;
    assert_eq!(
        api.again(&intent).await["last_payment_error"]["code"],
        "payment_intent_payment_attempt_expired"
    );

    let confirmed =
        api.act(&intent, "confirm", &method("alipay", json!({ "client": "app" }))).await.ok();
    system.pay(handle(&confirmed)).await;
    let paid = api.get(&format!("payment_intents/{}?expand[0]=payment_method", id(&intent))).await;
    assert_eq!(
        (&paid["status"], &paid["payment_method"]["type"]),
        (&json!("succeeded"), &json!("alipay"))
    );
    for action in ["confirm", "cancel"] {
        let error = api.act(&intent, action, &json!({})).await.expect(400)["error"].take();
        assert_eq!(
            (&error["code"], &error["payment_intent"]["status"]),
            (&json!("payment_intent_unexpected_state"), &json!("succeeded"))
        );
    }
    let types = "created created payment_failed requires_action payment_failed requires_action succeeded succeeded";
    assert_eq!(
        Vec::from_iter(api.event_types().await.iter().map(|it| it.split_once('.').unwrap().1))
            .join(" "),
        types
    );
    check_books(&system).await;
}

#[tokio::test]
async fn going_back_to_the_first_wallet_shows_that_wallets_code() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.confirmed("wechat_pay", json!({})).await.ok();
    api.act(&intent, "confirm", &method("alipay", json!({ "client": "qr" }))).await.ok();
    let back = api.act(&intent, "confirm", &method("wechat_pay", json!({}))).await.ok();
    assert_eq!(system.pay(handle(&back)).await["channel"], "wechat");
    assert_eq!(api.again(&intent).await["status"], "succeeded");
}

#[tokio::test]
async fn a_cancelled_or_expired_intent_can_no_longer_be_paid() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.confirmed("wechat_pay", json!({})).await.ok();
    let canceled =
        api.act(&intent, "cancel", &json!({ "cancellation_reason": "duplicate" })).await.ok();
    assert_eq!(
        (&canceled["status"], &canceled["cancellation_reason"]),
        (&json!("canceled"), &json!("duplicate"))
    );
    assert_eq!(api.get("events?limit=1").await["data"][0]["data"]["object"], canceled);
    assert_eq!(system.control("pay", json!({ "handle": handle(&intent) })).await.status, 409);

    let forgotten = api.intent(json!({})).await.ok();
    system.advance(86_400 - 60).await;
    assert_eq!(api.again(&forgotten).await["status"], "requires_payment_method");
    system.advance(120).await;
    assert_eq!(api.again(&forgotten).await["cancellation_reason"], "automatic");
}

#[tokio::test]
async fn cancelling_finds_a_payment_whose_callback_was_lost() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.confirmed("wechat_pay", json!({})).await.ok();
    system.pay_with(handle(&intent), json!({ "callbacks": 0 })).await;
    let error = api
        .act(&intent, "cancel", &json!({ "cancellation_reason": "abandoned" }))
        .await
        .expect(400);
    let intent = &error["error"]["payment_intent"];
    assert_eq!(
        (&intent["status"], &intent["cancellation_reason"]),
        (&json!("succeeded"), &json!(null))
    );
}

#[tokio::test]
async fn an_update_merges_metadata_even_after_the_payment() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let path = format!("payment_intents/{}", id(&api.paid_intent().await));
    let update = async |fields| {
        let mut intent = api.post(&path, &fields).await.ok();
        assert_eq!(api.get(&path).await, intent);
        (intent["description"].take(), intent["metadata"].take())
    };
    let first = json!({ "description": "茶", "metadata": { "0": "a", "b c": "=&" } });
    assert_eq!(update(first).await, (json!("茶"), json!({ "0": "a", "b c": "=&" })));
    assert_eq!(
        update(json!({ "metadata": { "0": "", "d": 1 } })).await,
        (json!("茶"), json!({ "b c": "=&", "d": "1" }))
    );
    let too_many: serde_json::Value = (0..49).map(|key| (key.to_string(), "x")).collect();
    assert_eq!(
        refusal(&api.post(&path, &json!({ "metadata": too_many })).await, 400).1,
        "metadata"
    );
    assert_eq!(
        update(json!({ "metadata": "", "description": "" })).await,
        (json!(null), json!({}))
    );
}

#[tokio::test]
async fn creating_and_confirming_takes_three_round_trips_and_retrieving_one() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let _server = super::client::add_webhook(&system).await;
    api.confirmed("wechat_pay", json!({})).await.ok();
    system.tap.take();
    let intent = api.confirmed("wechat_pay", json!({})).header("idempotency-key", "k").await.ok();
    api.get(&format!("payment_intents/{}?expand[]=latest_charge", id(&intent))).await;
    let calls = system.tap.take().to("dynamodb");
    assert_eq!(
        calls.by("v1.write_intents").actions(),
        ["TransactWriteItems", "TransactWriteItems", "PutItem"]
    );
    assert_eq!(calls.by("v1.read_intents").actions(), ["GetItem"]);
}

#[tokio::test]
async fn each_confirmation_is_an_attempt_with_its_own_client_subject_and_two_hours() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.intent(json!({ "description": "Old" })).await.ok();
    let changes = json!({ "description": "", "receipt_email": "a@shop.example" });
    let updated = api.post(&format!("payment_intents/{}", id(&intent)), &changes).await.ok();
    assert_eq!(updated["receipt_email"], "a@shop.example");
    let confirm = |fields| api.act(&intent, "confirm", &fields);
    confirm(method("wechat_pay", json!({ "client": "android" }))).await.ok();
    system.fault("wechat", "create", "lose_reply", 1).await;
    confirm(method("wechat_pay", json!({ "client": "ios" }))).await.expect(502);
    assert_eq!(api.again(&intent).await["status"], "requires_confirmation");
    system.advance(7_100).await;
    let latest = confirm(json!({})).await.ok();
    assert_eq!(latest["next_action"]["type"], "wechat_pay_redirect_to_ios_app");
    system.advance(7_100).await;
    assert_eq!(system.pay(handle(&latest)).await["subject"], "飞钱演示商户");
    assert_eq!(api.again(&intent).await["status"], "succeeded");
}

#[tokio::test]
async fn a_trade_that_follows_a_second_link_fails_with_an_event() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let intent = api.intent(json!({})).await.ok();
    for _ in 0..2 {
        let linked = api.act(&intent, "confirm", &method("alipay", json!({}))).await.ok();
        system.get(handle(&linked).as_str().unwrap()).header("user-agent", PHONE).await;
    }
    system.advance(3 * 3_600).await;
    assert_eq!(api.again(&intent).await["status"], "requires_payment_method");
    assert_eq!(api.event_types().await.last().unwrap(), "payment_intent.payment_failed");
}
