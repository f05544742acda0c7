//! Checkout sessions, from their creation to their payment or expiry.

use serde_json::json;

use super::client::{PHONE, V1, id, items, line, refusal};
use crate::harness::System;
use crate::proofs::check_books;

#[tokio::test]
async fn a_paid_session_has_an_intent_and_a_charge_that_the_console_finds() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let session = api
        .session(json!({
            "client_reference_id": "cart-7", "metadata": { "cart": "7" },
            "payment_intent_data": { "metadata": { "team": "tea" } },
        }))
        .await;
    assert_eq!((&session["status"], &session["amount_total"]), (&json!("open"), &json!(3000)));
    assert_eq!((&session["payment_intent"], &session["livemode"]), (&json!(null), &json!(false)));
    assert_eq!(
        session["expires_at"].as_i64().unwrap() - session["created"].as_i64().unwrap(),
        86_400
    );

    let trade = system.pay_with(&session["url"], json!({ "wallet": "wechat_pay" })).await;
    let paid = api
        .get(&format!("checkout/sessions/{}?expand[]=payment_intent.latest_charge", id(&session)))
        .await;
    assert_eq!(
        (&paid["status"], &paid["payment_status"], &paid["url"]),
        (&json!("complete"), &json!("paid"), &json!(null))
    );
    let (intent, charge) = (&paid["payment_intent"], &paid["payment_intent"]["latest_charge"]);
    assert_eq!(
        (&intent["amount_received"], &intent["metadata"]),
        (&json!(3000), &json!({ "team": "tea" }))
    );
    assert_eq!(
        charge["payment_method_details"]["wechat_pay"]["transaction_id"],
        trade["transaction_id"]
    );
    assert_eq!(system.control("pay", json!({ "handle": session["url"] })).await.status, 409);

    for number in ["cart-7", id(&session), id(intent), id(charge)] {
        let found = system
            .get(&format!("/ops/orders?q={number}&api=v1"))
            .bearer("demo-operator")
            .await
            .ok();
        assert_eq!(found["items"][0]["paid"], 3000, "{number}");
    }
    let day = system.now().day();
    system.advance(2 * 86_400).await;
    let run = system
        .post("/ops/reconcile")
        .bearer("demo-operator")
        .json(&json!({ "date": day }))
        .await
        .ok();
    assert_eq!((&run["matched"], &run["differences"]), (&json!(1), &json!([])));
    check_books(&system).await;
}

#[tokio::test]
async fn a_session_expires_by_request_or_in_time_and_a_late_payment_goes_back_unannounced() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let first = api.session(json!({})).await;
    assert_eq!(api.act(&first, "expire", &json!({})).await.ok()["status"], "expired");
    refusal(&api.act(&first, "expire", &json!({})).await, 400);

    let second = api.session(json!({ "expires_at": system.now().secs() + 60 })).await;
    let page = format!("{}?wallet=alipay", second["url"].as_str().unwrap());
    let link = system.get(&page).header("user-agent", PHONE).await.header("location").to_owned();
    system.advance(61).await;
    assert_eq!(api.again(&second).await["status"], "expired");
    system.pay(link).await;
    system.advance(60).await;

    assert_eq!(system.trades().await[0]["refunded"], 3000);
    let types = [
        "checkout.session.expired",
        "payment_intent.created",
        "payment_intent.requires_action",
        "payment_intent.canceled",
        "checkout.session.expired",
    ];
    assert_eq!(api.event_types().await, types);
    assert!(
        items(&api.get("refunds").await).is_empty() && items(&api.get("charges").await).is_empty()
    );
    check_books(&system).await;
}

#[tokio::test]
async fn a_second_payment_of_a_session_goes_back_and_is_no_refund_of_its_charge() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let session = api.session(json!({})).await;
    let page = format!("{}?wallet=alipay", session["url"].as_str().unwrap());
    let link = system.get(&page).header("user-agent", PHONE).await.header("location").to_owned();
    system.pay_with(&session["url"], json!({ "wallet": "wechat_pay" })).await;
    let types = api.event_types().await;
    system.pay(link).await;
    system.advance(60).await;

    assert_eq!(api.event_types().await, types);
    assert_eq!(items(&api.get("charges").await)[0]["amount_refunded"], 0);
    let intent = api
        .get(&format!(
            "payment_intents/{}",
            api.again(&session).await["payment_intent"].as_str().unwrap()
        ))
        .await;
    assert!(items(&api.get(&format!("refunds?payment_intent={}", id(&intent))).await).is_empty());
    for action in ["confirm", "cancel"] {
        assert_eq!(
            refusal(&api.act(&intent, action, &json!({})).await, 400).0,
            "payment_intent_unexpected_state"
        );
    }
    check_books(&system).await;
}

#[tokio::test]
async fn line_items_keep_their_order_and_page_both_ways() {
    let system = System::start().await;
    let api = V1::demo(&system);
    let lines = Vec::from_iter((0..12).map(|index| line(&format!("L{index}"), index, 2)));
    let session = api
        .session(json!({ "line_items": lines, "expand": ["line_items.data.price.product"] }))
        .await;
    assert_eq!(
        (&session["amount_total"], &session["line_items"]["data"][11]["price"]["product"]["name"]),
        (&json!(132), &json!("L11"))
    );

    let page = async |query: &str| {
        let page = api.get(&format!("checkout/sessions/{}/line_items?{query}", id(&session))).await;
        (
            Vec::from_iter(items(&page).iter().map(|it| it["description"].clone())),
            page["has_more"] == true,
        )
    };
    let item = |index: usize| id(&session["line_items"]["data"][index]);
    assert_eq!(
        page(&format!("starting_after={}", item(9))).await,
        (vec![json!("L10"), json!("L11")], false)
    );
    assert_eq!(
        page(&format!("limit=2&ending_before={}", item(3))).await,
        (vec![json!("L1"), json!("L2")], true)
    );
}
