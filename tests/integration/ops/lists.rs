//! The search box, the lists and an order's timeline.

use serde_json::json;

use super::{Operator, column, id_of, notified_order, paid_order};
use crate::harness::{Answer, System};
use crate::kiosk::device::Device;

const DAY_SECS: u64 = 86_400;

#[tokio::test]
async fn any_number_finds_its_order_however_old() {
    let system = System::start().await;
    let operator = Operator::demo(&system);
    let id = paid_order(&system, "mine-1").await;
    paid_order(&system, "mine-2").await;
    operator.refund(&id, "refund-key", 100).await.ok();
    system.advance(8 * DAY_SECS).await;
    assert_eq!(operator.get("orders").await.ok()["total"], 0);

    let (trade, refund) = (&system.trades().await[0], &operator.order(&id).await["refunds"][0]);
    let numbers = [
        &trade["out_trade_no"],
        &trade["transaction_id"],
        &refund["number"],
        &refund["channel_refund_id"],
    ];
    let dashed = format!("{}-{}", &id[..7], &id[7..]);
    let others = [id.as_str(), &dashed, "%20mine-1%20", "refund-key"];
    for number in numbers.map(|it| it.as_str().unwrap()).into_iter().chain(others) {
        assert_eq!(
            operator.column(&format!("orders?q={number}"), "id").await,
            json!([id]),
            "{number}"
        );
    }
    assert_eq!(operator.get("orders?q=mine").await.ok()["total"], 0);
}

#[tokio::test]
async fn filters_narrow_a_list_and_its_pages_are_stable() {
    let system = System::start().await;
    let (operator, merchant) = (Operator::demo(&system), system.merchant_server("SUCCESS").await);
    let first_day = system
        .advance(DAY_SECS - system.now().since(system.now().day().start()).as_secs())
        .await
        .day();
    paid_order(&system, "A").await;
    system.advance(DAY_SECS).await;
    notified_order(&system, "B", &merchant.url).await;
    system.advance(1).await;
    Device::demo(&system).order("C").await;
    for (query, numbers) in [
        ("", json!(["C", "B", "A"])),
        ("api=kiosk", json!(["C", "A"])),
        ("channel=alipay", json!(["B"])),
        ("standing=paid&api=kiosk", json!(["A"])),
        (&format!("to={first_day}"), json!(["A"])),
        (&format!("from={}", first_day.next()), json!(["C", "B"])),
    ] {
        assert_eq!(operator.column(&format!("orders?{query}"), "number").await, numbers, "{query}");
    }

    let as_of = &operator.get("orders?size=2").await.ok()["as_of"];
    system.advance(1).await;
    Device::demo(&system).order("D").await;
    let second_page = format!("orders?size=2&page=2&as_of={as_of}");
    assert_eq!(operator.column(&second_page, "number").await, json!(["A"]));
}

#[tokio::test]
async fn a_timeline_lists_every_event_in_order() {
    let system = System::start().await;
    let (operator, merchant) = (Operator::demo(&system), system.merchant_server("SUCCESS").await);
    merchant.answer_next(1, Answer::error());
    notified_order(&system, "A", &merchant.url).await;
    system.advance(60).await;
    let id = operator.column("orders", "id").await[0].as_str().unwrap().to_owned();
    operator.refund(&id, "k", 200).await.ok();
    system.advance(60).await;

    let timeline = &operator.order(&id).await["timeline"];
    let events = column(timeline, "event");
    let events: Vec<&str> =
        events.as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect();
    assert_eq!(
        events.join(" "),
        "placed attempted paid booked notification_failed notified \
         action refund_requested booked refund_sent refund_succeeded booked notified"
    );
    assert_eq!(timeline[2]["code"], "callback");
    let lines = json!([
        { "side": "debit", "account": "channel", "holder": "alipay", "amount": 500 },
        { "side": "credit", "account": "sales", "holder": null, "amount": 500 },
    ]);
    assert_eq!(timeline[3]["lines"], lines);
    assert_eq!(
        [&timeline[4]["status"], &timeline[4]["detail"]],
        [&json!(500), &json!("try later")]
    );
    assert_eq!(timeline[6]["operator"], "demo-admin");
}

#[tokio::test]
async fn an_order_does_not_show_the_means_to_pay_it() {
    let system = System::start().await;
    let order = Device::demo(&system).order("A").await;
    let shown = Operator::demo(&system).order(&id_of(&order)).await;
    assert_eq!(shown["attempts"][0]["state"], "open");
    assert!(!shown.to_string().contains(order["codeUrl"].as_str().unwrap()), "{shown}");
}

#[tokio::test]
async fn an_incident_and_a_stuck_refund_need_attention_until_they_are_dealt_with() {
    let system = System::start().await;
    let (operator, order) = (Operator::demo(&system), Device::demo(&system).order("A").await);
    let id = id_of(&order);
    system.pay_with(&order["codeUrl"], json!({ "tamper": { "amount": 1 } })).await;
    operator.post(&format!("orders/{id}/query"), json!({})).await.ok();
    system.fault("wechat", "refund", "low_balance", 1).await;
    operator.refund(&id, "k", 100).await.ok();
    let needs = operator.get("attention").await.ok();
    assert_eq!(column(&needs["stuck_orders"], "id"), json!([id]));

    let path = format!("incidents/{}/resolve", needs["incidents"][0]["id"].as_str().unwrap());
    operator.post(&path, json!({ "note": "asked WeChat" })).await.expect(404);
    operator.post(&path, json!({ "note": " ", "order": id })).await.expect(400);
    operator.post(&path, json!({ "note": "asked WeChat", "order": id })).await.ok();
    system.advance(3600).await;
    let needs = operator.get("attention").await.ok();
    assert_eq!([&needs["stuck_orders"], &needs["incidents"]], [&json!([]); 2]);
}
