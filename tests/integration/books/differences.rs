//! What counts as a difference between the sandbox's bills and our books, and what does not.

use std::time::Duration;

use aws_sdk_dynamodb::types::AttributeValue;
use feiqian_shared::model::{ChannelId, Details, NewAttempt, Order, Scene};
use feiqian_shared::secret::Secret;
use serde_json::{Value, json};

use super::{BILLED, Books, HOUR_SECS, refund_of, summarize};
use crate::harness::{Fault, Rule};
use crate::pos::till::{Route, Till, Wallet};

impl Books {
    /// A barcode payment whose hold expires at once.
    async fn scanned(&self, channel: ChannelId, outcome: &str) -> Order {
        let wallet = if channel == ChannelId::Wechat { Wallet::Wechat } else { Wallet::Alipay };
        let attempt = NewAttempt {
            barcode: Some(Secret::new(wallet.barcode(outcome))),
            lifetime: Duration::ZERO,
            ..NewAttempt::new(channel, Scene::Barcode)
        };
        let (orders, new) = (self.gateway().orders(&self.merchant), self.new_order(700));
        orders.charge(&new, &attempt).await.unwrap().0.into_inner()
    }

    /// An order that is paid at the channel, but stored as closed and no longer polled.
    async fn missed(&self, channel: ChannelId) -> Order {
        let (order, code) = self.unpaid(channel, 800).await;
        self.edit(&order, mark_expired).await;
        let mut item = self.item(order.id.as_str(), "ORDER").await;
        item.remove("job");
        self.put(item).await;
        self.pay_with(code, json!({ "callbacks": 0 })).await;
        order
    }

    /// Moves an order and its entries to a number that the channel has never seen.
    async fn renumber(&self, order: &Order) {
        let (id, unknown) = (order.id.as_str(), "10000000000000000001");
        for mut item in self.items().await {
            if super::text(&item, "pk").contains(id) {
                self.delete(item.clone()).await;
                for value in item.values_mut() {
                    if let AttributeValue::S(text) = value {
                        *text = text.replace(id, unknown);
                    }
                }
                self.put(item).await;
            }
        }
    }
}

fn mark_expired(order: &mut Value) {
    order["attempts"][0]["state"] = json!({ "closed": { "ending": "expired", "at": 0 } });
    order["attempts"][0]["next_check"] = Value::Null;
}

/// Runs `day` at each channel that has a bill, and expects the same reconciliation result from
/// both.
async fn check(expected: &str, day: impl AsyncFn(&Books, ChannelId)) {
    for channel in BILLED {
        let books = Books::open().await;
        day(&books, channel).await;
        books.end_day().await;
        let result = books.reconcile().await;
        assert_eq!(summarize(&result), expected, "{result:#}");
        assert_eq!(books.reconcile().await, result, "a rerun at {channel}");
    }
}

#[tokio::test]
async fn a_sound_day_matches_and_its_fees_are_totalled() {
    let books = Books::open().await;
    for channel in BILLED {
        books.refunded(channel).await;
        books.unpaid(channel, 300).await;
        let (_, code) = books.unpaid(channel, 2_000).await;
        books.pay_with(code, json!({ "coupon": 500 })).await;
    }
    books.end_day().await;
    let result = books.reconcile().await;
    assert_eq!((summarize(&result), &result["fees"]), ("6 matched".into(), &json!(72)));
    for channel in &result["channels"].as_array().unwrap()[..2] {
        let totals = ["payment_count", "paid", "refund_count", "refunded", "fees"];
        assert_eq!(totals.map(|name| channel[name].as_u64().unwrap()), [2, 7_000, 1, 1_000, 36]);
    }
}

#[tokio::test]
async fn what_only_one_side_has_is_listed() {
    let expected = "0 matched; missing_here payment null 5000; missing_here refund null 1000; \
                    missing_there payment 5000 null; missing_there refund 1000 null";
    check(expected, async |books, channel| books.renumber(&books.refunded(channel).await).await)
        .await;
}

#[tokio::test]
async fn amounts_that_differ_are_listed() {
    let expected = "0 matched; amount_differs payment 5001 5000; amount_differs refund 999 1000";
    check(expected, async |books, channel| {
        let change = |order: &mut Value| {
            order["attempts"][0]["trade"]["amount"] = json!(5_001);
            order["refunds"][0]["amount"] = json!(999);
        };
        books.edit(&books.refunded(channel).await, change).await;
    })
    .await;
}

#[tokio::test]
async fn a_refund_that_failed_here_and_went_through_there_is_booked() {
    check("2 matched", async |books, channel| {
        let fail = |order: &mut Value| order["refunds"][0]["state"] = json!("failed");
        books.edit(&books.refunded(channel).await, fail).await;
    })
    .await;
}

#[tokio::test]
async fn a_missed_payment_is_confirmed_by_query_and_booked_once() {
    for channel in BILLED {
        let books = Books::open().await;
        let order = books.missed(channel).await;
        books.end_day().await;
        assert!(!books.reread(&order).await.is_paid());

        books.fault(channel.name(), "query", "lose_request", 1).await;
        books.write("/ops/reconcile", json!({ "date": books.day })).await.expect(202);
        assert!(!books.reread(&order).await.is_paid(), "a bill alone books nothing");
        let result = books.reconcile().await;
        assert_eq!(summarize(&result), "1 matched");
        assert_eq!(result["channels"][channel as usize]["booked_late"], 1);
        assert!(books.reread(&order).await.is_paid());
        assert_eq!(books.audit("").await["violations"], json!([]));

        books.go_to(49 * HOUR_SECS).await;
        let booking_day = books.write("/ops/reconcile", json!({ "date": books.day.next() }));
        assert_eq!(summarize(&booking_day.await.ok()), "0 matched");
    }
}

#[tokio::test]
async fn a_payment_that_the_channel_never_confirms_is_listed() {
    let books = Books::open().await;
    books.missed(ChannelId::Wechat).await;
    books.fault("wechat", "query", "lose_request", 99).await;
    books.go_to(35 * HOUR_SECS).await;
    assert_eq!(summarize(&books.result().await.ok()), "0 matched; unconfirmed payment null 800");
}

#[tokio::test]
async fn trades_across_midnight_count_once_and_differ_on_neither_day() {
    let books = Books::open().await;
    let paid = books.paid(ChannelId::Wechat, 900).await;
    books.go_to(24 * HOUR_SECS - 19).await;
    books.refund(&paid, refund_of(100)).await;
    for channel in BILLED {
        books.pay_with(books.unpaid(channel, 500).await.1, json!({ "callbacks": 0 })).await;
    }
    books.go_to(49 * HOUR_SECS).await;
    assert_eq!(books.reread(&paid).await.refunds[0].finished_at.unwrap().day(), books.day.next());
    let next = books.write("/ops/reconcile", json!({ "date": books.day.next() })).await.ok();
    assert_eq!([summarize(&books.reconcile().await), summarize(&next)], ["4 matched", "0 matched"]);
}

#[tokio::test]
async fn a_revoked_sale_is_a_payment_and_a_refund() {
    check("2 matched", async |books, channel| {
        let (order, orders) =
            (books.scanned(channel, "00").await, books.gateway().orders(&books.merchant));
        orders.revoke(orders.get(&order.id).await.unwrap(), &Details::default()).await.unwrap();
    })
    .await;
}

#[tokio::test]
async fn a_payment_reversed_before_we_knew_of_it_is_no_difference() {
    check("0 matched", async |books, channel| {
        books.fault(channel.name(), "query", "lose_request", 99).await;
        books.tap.add(Rule::new("", Fault::Deny).by("webhooks.alipay").always());
        assert!(books.scanned(channel, "05").await.attempts[0].reversing);
        books.advance(60).await;
        books.fault(channel.name(), "query", "lose_request", 0).await;
        assert_eq!(books.trades().await[0]["refunded"], 700);
    })
    .await;
}

#[tokio::test]
async fn a_refund_that_the_channel_gave_up_is_no_difference() {
    let books = Books::open().await;
    books.fault("wechat", "refund", "refund_closed", 2).await;
    books.refunded(ChannelId::Wechat).await;
    // This refund is still in progress when the day ends, and that day's bill never shows its
    // outcome.
    books.go_to(24 * HOUR_SECS - 19).await;
    books.refunded(ChannelId::Wechat).await;
    books.end_day().await;
    assert_eq!(summarize(&books.reconcile().await), "2 matched");
}

#[tokio::test]
async fn a_refund_checked_by_query_is_held_to_the_channels_amount() {
    let books = Books::open().await;
    let till = Till::new(&books, Route::Shouqianba);
    till.pay("sale", &Wallet::Wechat.barcode("00")).await;
    till.refund("sale", "R1", 300).await;
    let ids = books.gateway().search(&books.merchant).orders_numbered("sale").await.unwrap();
    let order = books.gateway().orders(&books.merchant).get(ids.first().unwrap()).await.unwrap();
    books.edit(&order, |order| order["refunds"][0]["amount"] = json!(301)).await;
    books.end_day().await;
    assert_eq!(summarize(&books.reconcile().await), "1 matched; amount_differs refund 301 300");
}

#[tokio::test]
async fn shouqianba_is_checked_by_query() {
    let books = Books::open().await;
    let till = Till::new(&books, Route::Shouqianba);
    for number in ["refunded", "revoked", "altered"] {
        till.pay(number, &Wallet::Wechat.barcode("00")).await;
    }
    till.refund("refunded", "R1", 300).await;
    till.refund("refunded", "R2", 200).await;
    till.revoke("revoked").await;
    till.precreate("unpaid", Wallet::Alipay).await;
    books.end_day().await;
    assert_eq!(summarize(&books.reconcile().await), "6 matched");

    let ids = books.gateway().search(&books.merchant).orders_numbered("altered").await.unwrap();
    let order = books.gateway().orders(&books.merchant).get(ids.first().unwrap()).await.unwrap();
    books.edit(&order, mark_expired).await;
    assert_eq!(summarize(&books.reconcile().await), "6 matched", "a missed payment is booked");
    books.edit(&order, |order| order["attempts"][0]["trade"]["amount"] = json!(1)).await;
    assert_eq!(summarize(&books.reconcile().await), "5 matched; amount_differs payment 1 1000");
    books.renumber(&order).await;
    assert_eq!(summarize(&books.reconcile().await), "5 matched; missing_there payment 1 null");
}
