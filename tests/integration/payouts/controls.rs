//! What bounds payouts: the daily limit, approval, the switch and the settings.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{ALIPAY, DAY_SECS, HOUR_SECS, Payer, WECHAT};
use crate::changes::{apply, replace_account};
use crate::harness::{Fault, Rule};
use crate::v1::client::refusal;

#[tokio::test]
async fn the_daily_limit_holds_in_a_race_and_starts_again_at_midnight() {
    let payer = Payer::start().await;
    let request = |index: u32| payer.request(&index.to_string(), ALIPAY, 90_000, json!({}));
    let replies = join_all((0..30).map(|index| request(index).into_future())).await;
    let refused = Vec::from_iter(replies.iter().filter(|reply| reply.status != 200));
    assert_eq!(refused.len(), 19);
    assert!(refused.iter().all(|reply| refusal(reply, 400).0 == "payouts_limit_exceeded"));

    let last = payer.pay("last", WECHAT, 10_000).await;
    refusal(&payer.request("over", ALIPAY, 10, json!({})).await, 400);
    payer.api.act(&last, "cancel", &json!({})).await.ok();
    assert_eq!(payer.pay("freed", ALIPAY, 10_000).await["status"], "paid");

    payer.system.advance(10 * HOUR_SECS).await;
    assert_eq!(payer.pay("over", ALIPAY, 10).await["status"], "paid");
    payer.check_books(0).await;
}

#[tokio::test]
async fn payouts_that_waited_count_against_the_day_on_which_they_leave() {
    let payer = Payer::start().await;
    let monday = payer.pay("monday", ALIPAY, 600_000).await;
    payer.system.advance(DAY_SECS).await;
    let tuesday = payer.pay("tuesday", ALIPAY, 600_000).await;
    for payout in [&monday, &tuesday] {
        payer.act(payout, "approve", json!({})).await.ok();
    }
    assert_eq!(payer.status_after(9 * HOUR_SECS, &monday).await, "pending");
    assert_eq!(payer.attention("hold").await, ["daily_limit"]);
    assert_eq!(payer.at_channels().await, ["600000 paid"]);
    assert_eq!(payer.status_after(HOUR_SECS + 60, &monday).await, "paid");
    payer.check_books(0).await;
}

#[tokio::test]
async fn a_large_payout_waits_for_an_operator() {
    let payer = Payer::start().await;
    assert_eq!(payer.pay("small", ALIPAY, 100_000).await["status"], "paid");
    let [wanted, unwanted] =
        [payer.pay("1", ALIPAY, 100_001).await, payer.pay("2", ALIPAY, 100_002).await];
    payer.act(&wanted, "query", json!({})).await.ok();
    let waiting = payer.after(2 * HOUR_SECS, &wanted).await;
    assert_eq!(
        (&waiting["status"], &waiting["awaiting_approval"]),
        (&json!("pending"), &json!(true))
    );
    assert_eq!(payer.attention("reference").await, ["1", "2"]);

    for _ in 0..2 {
        let approved = payer.act(&wanted, "approve", json!({ "note": "已核对" })).await.ok();
        assert_eq!(approved["approval"]["operator"], "demo-admin");
        assert_eq!(payer.act(&unwanted, "reject", json!({})).await.ok()["state"], "cancelled");
    }
    for (payout, action) in [(&wanted, "reject"), (&unwanted, "approve")] {
        assert_eq!(
            payer.act(payout, action, json!({})).await.expect(409)["error"],
            "not_awaiting_approval"
        );
    }
    assert_eq!(payer.status_after(0, &unwanted).await, "canceled");
    assert_eq!(payer.at_channels().await, ["100000 paid", "100001 paid"]);
    assert_eq!(payer.attention("reference").await, [""; 0]);
    assert!(payer.operator().get("actions").await.text().contains("approve_payout"));
    payer.check_books(0).await;
}

#[tokio::test]
async fn the_switch_holds_payouts_and_a_lowered_threshold_catches_them() {
    let payer = Payer::start().await;
    payer.switch(false).await;
    let [small, large] = [payer.pay("1", WECHAT, 100).await, payer.pay("2", ALIPAY, 5000).await];
    assert_eq!(payer.status_after(3 * HOUR_SECS, &small).await, "pending");
    assert_eq!(payer.attention("hold").await, ["switch", "switch"]);
    assert_eq!(payer.at_channels().await, [""; 0]);

    payer.set("approval_over", json!(1000)).await;
    payer.switch(true).await;
    assert_eq!(payer.after(0, &large).await["awaiting_approval"], true);
    assert_eq!(payer.at_channels().await, ["100 waiting"]);
}

#[tokio::test]
async fn a_send_that_read_the_switch_before_it_went_off_is_not_made() {
    let payer = Payer::start().await;
    let payout = payer.pay("1", ALIPAY, 100_001).await;
    let tap = &payer.system.tap;
    // The worker reads the payout, and then the switch.
    tap.add(Rule::new("GetItem", Fault::HoldReply).by("workers.payouts").after(1));
    payer.act(&payout, "approve", json!({})).await.ok();
    tap.run_before_reply(payer.switch(false)).await;
    assert_eq!(payer.status_after(60, &payout).await, "pending");
    let worker = tap.take().by("workers.payouts");
    let held = worker.iter().find(|call| call.fault.is_some()).unwrap();
    assert_eq!(held.request["Key"]["sk"]["S"], "PAYOUT_SWITCH");
    assert_eq!(payer.at_channels().await, [""; 0]);
}

#[tokio::test]
async fn the_switch_also_stops_a_resend() {
    let payer = Payer::start().await;
    payer.system.fault("alipay", "payout", "lose_request", 1).await;
    let payout = payer.pay("1", ALIPAY, 100).await;
    payer.switch(false).await;
    assert_eq!(payer.status_after(HOUR_SECS / 2, &payout).await, "in_transit");
    assert_eq!(payer.at_channels().await, [""; 0]);
    payer.system.tap.take();
    payer.system.advance(3 * HOUR_SECS).await;
    let queries = payer.system.tap.take().by("workers.payouts").to("").len();
    assert!((2..=4).contains(&queries), "{queries} queries in three hours");
    payer.switch(true).await;
    assert_eq!(payer.status_after(0, &payout).await, "paid");
}

#[tokio::test]
async fn a_replaced_account_sends_nothing_more_and_settles_what_it_has() {
    let payer = Payer::start().await;
    let [sent, unsent] = [payer.pay("1", WECHAT, 100).await, payer.pay("2", WECHAT, 100_001).await];
    replace_account(&payer.system, "wechat", "successor").await;
    payer.act(&unsent, "approve", json!({})).await.ok();
    payer.confirm(&sent).await;
    assert_eq!(payer.status_after(0, &sent).await, "paid");
    assert_eq!(payer.attention("hold").await, ["settings"]);
    assert_eq!(payer.act(&unsent, "cancel", json!({})).await.ok()["state"], "cancelled");
    assert_eq!(payer.at_channels().await, ["100 paid"]);
    payer.check_books(0).await;
}

#[tokio::test]
async fn a_new_payout_that_the_settings_held_for_a_moment_is_soon_sent() {
    let payer = Payer::start().await;
    let payout = payer.pay("1", ALIPAY, 100_001).await;
    payer.set("daily_limit", json!(0)).await;
    payer.act(&payout, "approve", json!({})).await.ok();
    payer.system.advance(0).await;
    assert_eq!(payer.attention("hold").await, ["settings"]);
    payer.set("daily_limit", json!(200_000)).await;
    assert_eq!(payer.status_after(120, &payout).await, "paid");
}

#[tokio::test]
async fn payouts_are_off_without_a_limit() {
    let payer = Payer::start().await;
    apply(&payer.system, |it| it["merchants"]["demo"]["payouts"] = Value::Null).await;
    assert_eq!(
        refusal(&payer.request("1", ALIPAY, 100, json!({})).await, 400).0,
        "payouts_not_allowed"
    );
}
