//! Bad input to the reconciliation and audit routes, and who may use them.

use feiqian_shared::model::ChannelId;
use serde_json::{Value, json};

use super::{Books, summarize};
use crate::harness::System;

const SHA1: &str = "0123456789012345678901234567890123456789";

fn row(number: &str) -> Value {
    json!({ "kind": "payment", "number": number, "amount": 100, "fee": 1 })
}

fn page(number: u32, rows: Value) -> Value {
    json!({ "sha1": SHA1, "page": number, "rows": rows })
}

#[tokio::test]
async fn bad_input_names_its_field_and_stores_nothing() {
    let books = Books::open().await;
    let (before, date) = (books.items().await.len(), books.day.days_before(1));
    let reconcile = |body| books.write("/ops/reconcile", body);
    let bill = json!({ "sha1": SHA1, "page_count": 1 });
    for (call, field) in [
        (reconcile(json!({})), "date"),
        (reconcile(json!({ "date": "2026-02-30" })), "date"),
        (reconcile(json!({ "date": books.day })), "date"),
        (reconcile(json!({ "date": date, "channel": "cash" })), "channel"),
        (reconcile(json!({ "date": date, "bill": bill })), "channel"),
        (reconcile(json!({ "date": date, "channel": "wechat", "bill": {} })), "bill.page_count"),
        (books.write("/ops/bills", json!({ "sha1": "#", "page": 0, "rows": [] })), "sha1"),
        (books.write("/ops/bills", page(0, json!([]))), "rows"),
        (books.write("/ops/bills", page(0, json!([{ "kind": "gift" }]))), "rows"),
        (books.write("/ops/bills", page(0, json!([row(&"9".repeat(65))]))), "rows[0]"),
        (
            books
                .write("/ops/differences/resolve", json!({ "date": date, "id": "x", "note": " " })),
            "note",
        ),
        (books.read("/ops/reconciliations/soon"), "date"),
        (books.read("/ops/reconciliations?from=2001-01-01"), "from"),
        (books.read("/ops/audit?from=2026-01-02&to=2026-01-01"), "to"),
        (books.read("/ops/audit?after=x"), "after"),
        (books.read("/ops/audit?limit=0"), "limit"),
    ] {
        let refusal = call.await.expect(400);
        assert!(
            refusal["message"].as_str().unwrap().starts_with(&format!("{field} ")),
            "{refusal}"
        );
    }
    assert_eq!(books.items().await.len(), before);
}

#[tokio::test]
async fn a_read_only_token_can_audit_and_change_nothing() {
    let setup = System::setup().merchant("demo", |demo| demo.operators[0].read_only = true);
    let system = setup.start().await;
    system.get("/ops/audit").await.expect(401);
    system.get("/ops/audit").bearer("demo-operator").await.ok();
    for path in ["/ops/reconcile", "/ops/bills", "/ops/differences/resolve"] {
        system.post(path).bearer("demo-operator").json(&json!({})).await.expect(403);
    }
}

#[tokio::test]
async fn another_merchants_order_and_differences_are_out_of_sight() {
    let books = Books::open().await;
    let order = books.paid(ChannelId::Wechat, 100).await;
    books.end_day().await;
    let as_other = |path, body| books.post(path).bearer("other-operator").json(&body);
    let rows = json!([row(order.attempts[0].trade.number.as_str())]);
    as_other("/ops/bills", page(0, rows)).await.ok();
    let bill = json!({ "sha1": SHA1, "page_count": 1 });
    let request = json!({ "date": books.day, "channel": "wechat", "bill": bill });
    let result = as_other("/ops/reconcile", request.clone()).await.ok();
    assert_eq!(summarize(&result), "0 matched; missing_here payment null 100");
    assert_eq!(result["differences"][0]["order"], Value::Null);

    let note = json!({ "date": books.day, "id": result["differences"][0]["id"], "note": "mine" });
    books.write("/ops/differences/resolve", note).await.expect(404);
    let without_pages = books.write("/ops/reconcile", request).await.ok();
    assert_eq!(summarize(&without_pages), "0 matched; not_checked null null null");
}
