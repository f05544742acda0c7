//! When runs happen, how they recover, and what a rerun keeps.

use feiqian_shared::model::ChannelId;
use serde_json::{Value, json};

use super::{BILLED, Books, HOUR_SECS, summarize};
use crate::harness::{Fault, Rule};

#[tokio::test]
async fn every_merchant_is_reconciled_each_morning_after_ten() {
    let books = Books::open().await;
    books.paid(ChannelId::Wechat, 100).await;
    books.go_to(34 * HOUR_SECS - 60).await;
    books.result().await.expect(404);
    books.go_to(83 * HOUR_SECS).await;
    for (token, matched) in [("demo-operator", 1), ("other-operator", 0)] {
        let list = books.get(&format!("/ops/reconciliations?from={}", books.day)).bearer(token);
        let days = list.await.ok()["days"].take();
        let days = days.as_array().unwrap().iter().map(|it| json!([it["state"], it["matched"]]));
        assert_eq!(Value::from_iter(days), json!([["done", 0], ["done", 0], ["done", matched]]));
    }
}

#[tokio::test]
async fn a_bill_that_cannot_be_had_is_tried_again_and_at_last_shown_to_a_person() {
    let books = Books::open().await;
    for channel in BILLED {
        books.paid(channel, 100).await;
    }
    books.end_day().await;
    books.fault("wechat", "bill", "system_error", 2).await;
    books.fault("alipay", "bill", "system_error", 999).await;
    let reply = books.write("/ops/reconcile", json!({ "date": books.day })).await;
    assert_eq!(reply.expect(202)["url"], reply.header("location"));

    books.advance(300).await;
    let waiting = books.read(reply.header("location")).await.expect(202);
    assert_eq!((&waiting["state"], summarize(&waiting)), (&json!("waiting"), "1 matched".into()));
    books.advance(15 * HOUR_SECS).await;
    let failed = books.result().await.ok();
    assert_eq!(summarize(&failed), "1 matched; not_checked null null null");
    assert_eq!(books.read("/ops/differences").await.ok()["differences"], failed["differences"]);

    books.fault("alipay", "bill", "system_error", 0).await;
    assert_eq!(summarize(&books.reconcile().await), "2 matched");
    assert_eq!(books.read("/ops/differences").await.ok()["differences"], json!([]));
}

#[tokio::test]
async fn a_run_cut_short_at_any_write_ends_with_the_same_result() {
    let books = Books::open().await;
    let order = books.refunded(ChannelId::Alipay).await;
    books.edit(&order, |order| order["refunds"][0]["amount"] = json!(1)).await;
    books.end_day().await;
    // The first two writes log the action and begin the run.
    for skip_count in 2..6 {
        books
            .tap
            .add(Rule::new("PutItem", Fault::Deny).by("ops.reconcile").after(skip_count).always());
        books.write("/ops/reconcile", json!({ "date": books.day, "channel": "alipay" })).await;
        books.tap.clear_rules();
        books.advance(120).await;
        assert_eq!(
            summarize(&books.result().await.ok()),
            "1 matched; amount_differs refund 1 1000"
        );
    }
}

#[tokio::test]
async fn simultaneous_requests_get_one_result() {
    let books = Books::open().await;
    books.refunded(ChannelId::Wechat).await;
    books.end_day().await;
    let ask = async || {
        let reply = books.write("/ops/reconcile", json!({ "date": books.day })).await;
        // A concurrent request may have started another run before this request reads the result.
        assert!(reply.status == 202 || summarize(&reply.ok()) == "2 matched", "{reply:?}");
    };
    tokio::join!(ask(), ask(), ask());
    assert_eq!(summarize(&books.result().await.ok()), "2 matched");
}

#[tokio::test]
async fn a_rerun_keeps_a_resolution_and_notices_what_has_changed() {
    let books = Books::open().await;
    let order = books.paid(ChannelId::Wechat, 100).await;
    let set_amount = async |fen: u64| {
        books.edit(&order, |order| order["attempts"][0]["trade"]["amount"] = json!(fen)).await;
        books.reconcile().await["differences"].take()
    };
    books.end_day().await;
    let id = set_amount(101).await[0]["id"].take();
    let resolve = |note| {
        books
            .write("/ops/differences/resolve", json!({ "date": books.day, "id": id, "note": note }))
    };
    let resolved = resolve("已人工核实").await.ok();
    assert_eq!(resolved["resolution"]["operator"], "demo-admin");
    assert_eq!(resolve("a second opinion").await.ok(), resolved);
    assert_eq!(books.read("/ops/differences").await.ok()["differences"], json!([]));

    assert_eq!(set_amount(101).await, json!([resolved]));
    assert_eq!(set_amount(102).await[0]["resolution"], Value::Null);
    assert_eq!(set_amount(100).await, json!([]));
    assert_eq!(set_amount(101).await, json!([resolved]));
}
