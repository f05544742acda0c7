//! Payouts that go well: at each channel, repeated, cancelled, listed and announced.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{ALIPAY, BOTH, DAY_SECS, Payer, WECHAT};
use crate::changes::apply;
use crate::v1::client::{V1, add_webhook, id, items, refusal};

#[tokio::test]
async fn alipay_pays_at_once_and_wechat_once_the_payee_confirms() {
    let payer = Payer::start().await;
    let paid = payer.pay("A", ALIPAY, 500).await;
    assert_eq!((&paid["status"], &paid["confirmation"]), (&json!("paid"), &Value::Null));

    let sent = payer.request("W", WECHAT, 700, json!({ "description": "周末奖励😀" })).await.ok();
    let account = &payer.system.inspect("credentials").await["wechat"];
    let confirmation = &sent["confirmation"];
    assert_eq!(sent["status"], "in_transit");
    assert_eq!(
        [&confirmation["mchId"], &confirmation["appId"]],
        [&account["mch_id"], &account["app_id"]]
    );
    assert_eq!(payer.at_channels().await, ["500 paid", "700 waiting"]);
    assert_eq!(payer.system.inspect("payouts").await[1]["remark"], "周末奖励");

    payer.system.control("confirm", json!({ "number": confirmation["package"] })).await.ok();
    let paid = payer.api.again(&sent).await;
    assert_eq!((&paid["status"], &paid["confirmation"]), (&json!("paid"), &Value::Null));
    assert!(paid["transaction_id"].is_string());
    payer.check_books(0).await;
}

#[tokio::test]
async fn only_the_payouts_worker_calls_a_channel_about_a_payout() {
    let payer = Payer::start().await;
    let [kept, cancelled] = [payer.pay("1", WECHAT, 100).await, payer.pay("2", WECHAT, 100).await];
    payer.confirm(&kept).await;
    payer.act(&kept, "query", json!({})).await.ok();
    payer.api.act(&cancelled, "cancel", &json!({})).await.ok();
    payer.system.advance(DAY_SECS).await;
    payer.operator().post("reconcile", json!({ "date": "2026-01-27" })).await.ok();

    let traffic = payer.system.tap.take();
    let calls =
        Vec::from_iter(traffic.iter().filter(|call| call.action.contains("transfer-bills")));
    assert!(calls.len() > 6 && calls.iter().all(|call| call.function() == "workers.payouts"));
}

#[tokio::test]
async fn a_lost_callback_is_found_and_an_unconfirmed_payout_fails_after_a_day() {
    let payer = Payer::start().await;
    let [found, ignored] = [payer.pay("1", WECHAT, 100).await, payer.pay("2", WECHAT, 200).await];
    payer
        .system
        .control("confirm", json!({ "number": found["number"], "callbacks": 0 }))
        .await
        .ok();
    assert_eq!(payer.status_after(60, &found).await, "paid");

    assert_eq!(payer.status_after(DAY_SECS - 120, &ignored).await, "in_transit");
    let failed = payer.after(120, &ignored).await;
    assert_eq!(failed["status"], "failed");
    assert!(failed["failure_message"].as_str().unwrap().starts_with("OVERDUE_CLOSE"));
    payer.check_books(0).await;
}

#[tokio::test]
async fn a_reference_is_one_payout_for_ever() {
    let payer = Payer::start().await;
    let same = || payer.request("R", ALIPAY, 500, json!({ "name": "张小明" }));
    let replies = join_all((0..8).map(|_| same().into_future())).await;
    assert!(replies.iter().all(|reply| reply.ok()["id"] == replies[0].ok()["id"]));
    payer.system.advance(40 * DAY_SECS).await;
    payer.set("daily_limit", json!(0)).await;
    assert_eq!(same().await.ok()["status"], "paid");

    for change in [
        json!({ "amount": 501 }),
        json!({ "destination": WECHAT }),
        json!({ "name": "李小明" }),
        json!({ "description": "x" }),
    ] {
        let fields = crate::wallet::client::with(json!({ "name": "张小明" }), change);
        assert_eq!(refusal(&payer.request("R", ALIPAY, 500, fields).await, 400).1, "reference");
    }
    assert_eq!(payer.at_channels().await, ["500 paid"]);
    let others = super::to_alipay(&V1::other(&payer.system), "R", 500).await.ok();
    assert_ne!(others["number"], replies[0].ok()["number"]);
}

#[tokio::test]
async fn a_payout_can_be_cancelled_until_its_payee_has_it() {
    let payer = Payer::start().await;
    let cancel = async |payout: &Value| payer.api.act(payout, "cancel", &json!({})).await;
    let unsent = payer.pay("1", ALIPAY, 100_001).await;
    let unconfirmed = payer.pay("2", WECHAT, 200).await;
    for payout in [&unsent, &unconfirmed, &unconfirmed] {
        assert_eq!(cancel(payout).await.ok()["status"], "canceled");
    }
    let quicker = payer.pay("3", WECHAT, 300).await;
    payer
        .system
        .control("confirm", json!({ "number": quicker["number"], "callbacks": 0 }))
        .await
        .ok();
    assert_eq!(cancel(&quicker).await.ok()["status"], "paid");
    refusal(&cancel(&quicker).await, 400);
    assert_eq!(payer.at_channels().await, ["200 failed", "300 paid"]);
    payer.check_books(0).await;
}

#[tokio::test]
async fn events_follow_a_payout_and_need_the_scope() {
    let payer = Payer::start().await;
    let server = add_webhook(&payer.system).await;
    let payout = payer.pay("W", WECHAT, 100).await;
    payer.confirm(&payout).await;
    payer.system.advance(0).await;
    let types = ["payout.created", "payout.updated", "payout.updated", "payout.paid"];
    assert_eq!(payer.api.event_types().await, types);
    let sent = Vec::from_iter(server.received().iter().map(|it| it.json()));
    let paid = sent.iter().find(|event| event["type"] == "payout.paid").unwrap();
    assert_eq!((sent.len(), &paid["data"]["object"]), (4, &payer.api.again(&payout).await));

    let resend = json!({ "payout": &id(&payout)[3..], "position": 3 });
    payer.operator().post("resend", resend).await.ok();
    payer.system.advance(0).await;
    assert_eq!(server.received().len(), 5);

    apply(&payer.system, |it| it["merchants"]["demo"]["api_keys"][0]["apis"] = json!(["v1"])).await;
    assert_eq!(payer.api.event_types().await, [""; 0]);
    refusal(&payer.api.read(&format!("events/{}", id(paid))).await, 404);
    refusal(&payer.api.read("payouts").await, 403);
}

#[tokio::test]
async fn payouts_are_listed_by_cursor_status_and_reference() {
    let payer = Payer::start().await;
    for (index, (_, destination)) in BOTH.into_iter().cycle().take(5).enumerate() {
        payer.pay(&index.to_string(), destination, 100).await;
    }
    let references = async |query: &str| {
        let list = payer.api.get(&format!("payouts?{query}")).await;
        String::from_iter(items(&list).iter().map(|it| it["reference"].as_str().unwrap()))
    };
    let first = payer.api.get("payouts?limit=2").await;
    assert_eq!(references(&format!("starting_after={}", id(&first["data"][1]))).await, "210");
    assert_eq!(references("status=paid").await, "31");
    assert_eq!(references("reference=2").await, "2");
    assert_eq!(references("reference=2&status=paid").await, "");

    let paid = &first["data"][1];
    for name in ["id", "reference", "number", "transaction_id"] {
        let found =
            payer.operator().get(&format!("payouts?q={}", paid[name].as_str().unwrap())).await;
        assert_eq!(found.ok()["items"][0]["reference"], "3", "{name}");
    }
}

#[tokio::test]
async fn the_payees_page_opens_the_confirmation_only_inside_wechat_and_while_it_is_wanted() {
    let payer = Payer::start().await;
    let payout =
        payer.request("W", WECHAT, 1234, json!({ "description": "<b>奖励</b>" })).await.ok();
    let (url, package) =
        (payout["confirmation"]["url"].as_str().unwrap(), &payout["confirmation"]["package"]);
    let view = async |agent| payer.system.get(url).header("user-agent", agent).await.text();
    let has_button = async || view("MicroMessenger/8.0").await.contains(r#"id="confirm""#);

    let inside = view("MicroMessenger/8.0").await;
    let launch =
        inside.split(r#"type="application/json">"#).nth(1).unwrap().split("</script>").next();
    assert_eq!(serde_json::from_str::<Value>(launch.unwrap()).unwrap()["package"], *package);
    assert!(inside.contains("12.34") && inside.contains("&lt;b&gt;奖励"));
    let outside = view("Firefox").await;
    assert!(
        outside.contains(&format!(r#"data-text="{url}""#)) && !outside.contains(r#"id="launch""#)
    );

    payer.switch(false).await;
    assert!(!has_button().await);
    payer.switch(true).await;
    assert!(has_button().await);
    payer.confirm(&payout).await;
    assert!(view("MicroMessenger/8.0").await.contains("已收款"));
}
