//! Channels that refuse a payout, lose it, or never say what became of it.

use serde_json::{Value, json};

use super::{ALIPAY, BOTH, DAY_SECS, HOUR_SECS, Payer, WECHAT};
use crate::harness::{Fault, Rule};

const ALWAYS: u32 = 100_000;

async fn sends(payer: &Payer, channel: &str) -> u64 {
    payer.system.inspect("calls").await[channel]["payout"].as_u64().unwrap()
}

#[tokio::test]
async fn an_unclear_send_is_paid_exactly_once() {
    for (channel, destination) in BOTH {
        let payer = Payer::start().await;
        let faults = ["lose_request", "lose_reply", "system_error", "probe", "low_balance"];
        for fault in faults {
            payer.system.fault(channel, "payout", fault, 2).await;
            let payout =
                payer.request(fault, destination, 100, json!({ "name": "张三" })).await.ok();
            let payout = payer.after(300, &payout).await;
            assert_eq!(payout["confirmation"].is_object(), channel == "wechat", "{fault}");
            payer.confirm(&payout).await;
            assert_eq!(payer.status_after(0, &payout).await, "paid", "{channel} {fault}");
            payer.system.fault(channel, "payout", fault, 0).await;
        }
        assert_eq!(payer.at_channels().await, faults.map(|_| "100 paid"));
        payer.check_books(0).await;
    }
}

#[tokio::test]
async fn a_stalled_transfer_is_sent_again() {
    let payer = Payer::start().await;
    payer.system.fault("wechat", "payout", "stall", 1).await;
    let payout = payer.pay("1", WECHAT, 100).await;
    assert_eq!(payout["confirmation"], Value::Null);
    assert!(payer.after(60, &payout).await["confirmation"].is_object());
    assert_eq!(payer.at_channels().await, ["100 waiting"]);
}

#[tokio::test]
async fn a_refusal_fails_a_payout_only_once_a_query_finds_nothing() {
    for (channel, destination) in BOTH {
        let payer = Payer::start().await;
        payer.system.fault(channel, "payout", "refuse", 1).await;
        payer.system.fault(channel, "payout_query", "lose_request", ALWAYS).await;
        let payout = payer.pay("1", destination, 100).await;
        assert_eq!(payer.status_after(600, &payout).await, "in_transit");
        assert_eq!(payer.attention("stuck").await, [true]);

        payer.system.fault(channel, "payout_query", "lose_request", 0).await;
        let failed = payer.after(600, &payout).await;
        assert_eq!(
            (&failed["status"], &failed["failure_code"]),
            (&json!("failed"), &json!("declined"))
        );
        assert_eq!(sends(&payer, channel).await, 1);
        payer.check_books(0).await;
    }
}

#[tokio::test]
async fn a_refused_resend_does_not_fail_a_send_that_is_still_on_its_way() {
    let payer = Payer::start().await;
    payer.system.tap.add(Rule::new("/gateway.do", Fault::Delay));
    payer.system.fault("alipay", "payout", "refuse", 1).await;
    let payout = payer.pay("1", ALIPAY, 100).await;
    assert_eq!(payer.status_after(120, &payout).await, "in_transit");
    payer.system.tap.deliver_late().await;
    assert_eq!(payer.status_after(HOUR_SECS, &payout).await, "paid");
    payer.check_books(0).await;
}

#[tokio::test]
async fn a_low_balance_is_shown_and_retried_for_a_day() {
    let payer = Payer::start().await;
    payer.system.fault("alipay", "payout", "low_balance", ALWAYS).await;
    let [hopeless, unwanted] =
        [payer.pay("1", ALIPAY, 100).await, payer.pay("2", ALIPAY, 200).await];
    assert!(payer.attention("problem").await[0].as_str().unwrap().contains("BALANCE_NOT_ENOUGH"));
    assert_eq!(payer.act(&unwanted, "cancel", json!({})).await.ok()["state"], "cancelled");

    assert_eq!(payer.status_after(DAY_SECS - 60, &hopeless).await, "in_transit");
    assert_eq!(payer.after(2 * HOUR_SECS, &hopeless).await["failure_code"], "insufficient_funds");
    payer.check_books(0).await;
}

#[tokio::test]
async fn a_payout_that_wechat_has_forgotten_is_neither_resent_nor_failed() {
    let payer = Payer::start().await;
    payer.system.fault("wechat", "payout", "lose_reply", 1).await;
    payer.system.fault("wechat", "payout_query", "lose_request", ALWAYS).await;
    let payout = payer.pay("1", WECHAT, 100).await;
    payer
        .system
        .control("confirm", json!({ "number": payout["number"], "callbacks": 0 }))
        .await
        .ok();
    payer.system.advance(31 * DAY_SECS).await;
    payer.system.fault("wechat", "payout_query", "lose_request", 0).await;

    assert_eq!(payer.status_after(3 * HOUR_SECS, &payout).await, "in_transit");
    assert_eq!(
        (sends(&payer, "wechat").await, payer.attention("stuck").await),
        (1, vec![json!(true)])
    );
    let found = payer
        .act(&payout, "settle", json!({ "outcome": "paid", "note": "商户平台显示已转账" }))
        .await;
    assert_eq!(found.ok()["state"], "paid");
    assert_eq!(payer.status_after(8 * DAY_SECS, &payout).await, "paid");
    payer.check_books(0).await;
}

#[tokio::test]
async fn the_channel_corrects_an_untrue_finding() {
    for (fault, finding, truth) in
        [("lose_reply", "unpaid", "paid"), ("lose_request", "paid", "failed")]
    {
        let payer = Payer::start().await;
        payer.system.fault("alipay", "payout", fault, 1).await;
        payer.system.fault("alipay", "payout_query", "system_error", ALWAYS).await;
        let (payout, finding) =
            (payer.pay("1", ALIPAY, 100).await, json!({ "outcome": finding, "note": "误" }));
        payer.act(&payout, "settle", finding.clone()).await.expect(409);
        payer.system.advance(HOUR_SECS).await;
        for _ in 0..2 {
            payer.act(&payout, "settle", finding.clone()).await.ok();
        }
        payer.system.fault("alipay", "payout_query", "system_error", 0).await;
        assert_eq!(payer.status_after(2 * HOUR_SECS, &payout).await, truth);
        assert_eq!(sends(&payer, "alipay").await, 1);
        payer.check_books(1).await;
    }
}

#[tokio::test]
async fn a_callback_that_does_not_fit_books_nothing() {
    let payer = Payer::start().await;
    let payout = payer.pay("1", WECHAT, 100).await;
    for tamper in [json!({ "amount": 99 }), json!({ "mch_id": "1900000002" })] {
        let forged = json!({ "number": payout["number"], "tamper": tamper, "charge": false });
        payer.system.control("confirm", forged).await.ok();
    }
    assert_eq!(payer.status_after(60, &payout).await, "in_transit");
    payer.check_books(2).await;
}

#[tokio::test]
async fn alipays_messages_settle_a_payout_and_take_back_one_that_was_returned() {
    let payer = Payer::start().await;
    let url = format!("{}/webhooks/alipay/demo", payer.system.url);
    payer.system.control("subscribe", json!({ "url": url })).await.ok();
    payer.system.fault("alipay", "payout", "lose_reply", 1).await;
    let payout = payer.pay("1", ALIPAY, 100).await;
    assert_eq!(payer.status_after(1, &payout).await, "paid");

    payer.system.control("return", json!({ "number": payout["number"] })).await.ok();
    assert_eq!(payer.status_after(0, &payout).await, "failed");
    assert_eq!(payer.api.event_types().await.last().unwrap(), "payout.failed");
    payer.check_books(1).await;
}

#[tokio::test]
async fn a_create_whose_write_goes_unanswered_makes_one_payout() {
    let payer = Payer::start().await;
    payer
        .system
        .tap
        .add(Rule::new("TransactWriteItems", Fault::LoseReply).by("v1.write_payouts").times(4));
    let request = || payer.request("1", ALIPAY, 100, json!({})).header("idempotency-key", "K");
    assert_eq!(request().await.status, 503);
    let payout = request().await.ok();
    assert_eq!(payer.status_after(120, &payout).await, "paid");
    assert_eq!(payer.at_channels().await, ["100 paid"]);
}

#[tokio::test]
async fn a_stalled_transfer_that_was_found_paid_is_cancelled_and_shown() {
    let payer = Payer::start().await;
    payer.system.fault("wechat", "payout", "stall", 1).await;
    payer.system.fault("wechat", "payout_query", "system_error", ALWAYS).await;
    let payout = payer.pay("1", WECHAT, 100).await;
    payer.system.advance(HOUR_SECS).await;
    payer.act(&payout, "settle", json!({ "outcome": "paid", "note": "误" })).await.ok();
    payer.system.fault("wechat", "payout_query", "system_error", 0).await;
    assert_eq!(payer.status_after(3 * HOUR_SECS, &payout).await, "canceled");
    assert_eq!(payer.at_channels().await, ["100 failed"]);
    payer.check_books(1).await;
}

#[tokio::test]
async fn news_of_a_payment_that_arrives_after_its_return_books_nothing() {
    let payer = Payer::start().await;
    let server = payer.system.merchant_server("success").await;
    payer.system.control("subscribe", json!({ "url": server.url })).await.ok();
    payer.system.fault("alipay", "payout", "lose_reply", 1).await;
    payer.system.fault("alipay", "payout_query", "lose_request", ALWAYS).await;
    let payout = payer.pay("1", ALIPAY, 100).await;
    payer.system.advance(1).await;
    payer.system.control("return", json!({ "number": payout["number"] })).await.ok();

    let messages = server.received();
    assert_eq!(messages.len(), 2);
    for message in messages.iter().rev() {
        let body = String::from_utf8(message.request.body().to_vec()).unwrap();
        let reply = payer.system.post("/webhooks/alipay/demo").body("text/plain", body).await;
        assert_eq!(reply.text(), "success");
        assert_eq!(payer.status_after(0, &payout).await, "failed");
    }
    payer.check_books(0).await;
}
