//! No event that a webhook heard is untrue, and none that is owed is missing.

use std::collections::{BTreeMap, BTreeSet};

use feiqian_shared::model::{
    Api, EVENT_LIFETIME, Event, NotificationState, Order, OrderState, Refund, RefundState,
};
use serde_json::{Value, json};

use super::{Audit, Require, kept_trades, payouts};
use crate::evidence::ReceivedEvent;
use crate::outside::{fen, has_gone_back};

/// How often these fire depends on how the attempts interleave, so only their truth is checked.
const UNCOUNTED: [&str; 4] = [
    "payout.updated",
    "payment_intent.requires_action",
    "payment_intent.processing",
    "payment_intent.payment_failed",
];

/// How many events there are of each type and object.
type Counts = BTreeMap<(String, String), usize>;

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    let orders = Vec::from_iter(audit.orders.iter().filter(|order| order.reference.api == Api::V1));
    require(orders.len() <= 1, "one idempotency key made several orders".into());
    let mut distinct: BTreeMap<&str, &Value> = BTreeMap::new();
    for heard in &audit.evidence.events {
        let (id, kind) = (text(&heard.body["id"]), text(&heard.body["type"]));
        require(*distinct.entry(id).or_insert(&heard.body) == &heard.body, format!("{id} changed"));
        // The auditor of payouts checks their statuses, from answers and events alike.
        let is_true =
            match (kind.strip_prefix("payout."), text(&heard.body["data"]["object"]["status"])) {
                (Some("created" | "updated"), status) => {
                    ["pending", "in_transit"].contains(&status)
                }
                (Some(end), status) => end == status,
                (None, _) => orders.first().is_some_and(|order| is_true(audit, order, heard)),
            };
        require(is_true, format!("{kind} is untrue: {}", heard.body["data"]));
        audit.sim.trace.count(&format!("events: {kind}"));
    }
    let mut heard = Counts::new();
    for event in distinct.values().filter(|event| !UNCOUNTED.contains(&text(&event["type"]))) {
        *heard
            .entry((text(&event["type"]).into(), text(&event["data"]["object"]["id"]).into()))
            .or_default() += 1;
    }
    let mut owed = orders.first().map(|order| owed(audit, order)).unwrap_or_default();
    for event in payouts::owed_events(audit) {
        *owed.entry(event).or_default() += 1;
    }
    // An event that outlives an outage of a month has expired, and its notification is parked.
    if audit.sim.scenario.outage().is_some_and(|outage| outage.length > EVENT_LIFETIME) {
        for parked in audit.notifications.iter().filter(|it| it.state == NotificationState::Parked)
        {
            let kind = parked.event_type().map_or("", |kind| kind.name());
            let event = (kind.to_owned(), format!("po_{}", parked.order));
            if owed.get(&event) > heard.get(&event) {
                *heard.entry(event).or_default() += 1;
            }
        }
    }
    require(heard == owed, format!("the webhook heard {heard:?}, and was owed {owed:?}"));

    let acknowledged = audit.evidence.events.iter().filter(|heard| heard.acknowledged);
    let acknowledged = BTreeSet::from_iter(acknowledged.map(|heard| text(&heard.body["id"])));
    for notification in
        audit.notifications.iter().filter(|it| it.state == NotificationState::Delivered)
    {
        if let Event::Published { id, .. } = &notification.event {
            require(
                acknowledged.contains(&*format!("evt_{id}")),
                format!("evt_{id} counts as delivered, and was not"),
            );
        }
    }
}

fn is_true(audit: &Audit<'_>, order: &Order, heard: &ReceivedEvent) -> bool {
    let (object, was_misled) = (&heard.body["data"]["object"], audit.was_misled(order));
    let was = |holds: &dyn Fn(&Order) -> bool| {
        audit.versions_of(order).any(|(_, version)| holds(version))
    };
    let is_paid =
        order.is_paid() && (was_misled || kept_trades(&heard.books, order).any(|it| it.is_paid()));
    let refund = order.requested_refunds().find(|it| object["id"] == format!("re_{}", it.number));
    let refund_was = |state| {
        refund.is_some_and(|it| {
            it.amount == fen(&object["amount"])
                && was(&|then| then.refund(&it.number).is_some_and(|it| it.state == state))
        })
    };
    let is_back = |it: &Refund| was_misled || it.made_at_channel || has_gone_back(&heard.books, it);
    match (text(&heard.body["type"]), text(&object["status"])) {
        ("payment_intent.created", _) => fen(&object["amount"]) == order.amount,
        ("payment_intent.requires_action", "requires_action") => object["next_action"].is_object(),
        ("payment_intent.processing", "processing") => was(&Order::is_charging_a_barcode),
        ("payment_intent.payment_failed", "requires_payment_method") => was(&|then| {
            then.state == OrderState::Open && then.attempts.last().is_some_and(|it| !it.is_live())
        }),
        ("payment_intent.succeeded" | "charge.succeeded", "succeeded")
        | ("checkout.session.completed", "complete") => is_paid,
        ("payment_intent.canceled", "canceled") | ("checkout.session.expired", "expired") => {
            matches!(order.state, OrderState::Closed { .. })
        }
        ("charge.refunded", _) => was(&|then| {
            let live = then.requested_refunds().filter(|it| it.state != RefundState::Failed);
            json!(live.map(|it| it.amount.get()).sum::<u64>().min(order.amount.get()))
                == object["amount_refunded"]
        }),
        ("refund.created", "pending") => refund.is_some(),
        ("refund.created" | "refund.updated" | "charge.refund.updated", "succeeded") => {
            refund_was(RefundState::Succeeded) && refund.is_some_and(is_back)
        }
        ("refund.failed" | "refund.updated" | "charge.refund.updated", "failed") => {
            refund_was(RefundState::Failed)
        }
        ("refund.updated" | "charge.refund.updated", "canceled") => {
            refund.is_some_and(|it| it.cancelled)
        }
        _ => false,
    }
}

/// Worked out from the stored versions of the order, and not from the gateway's own events.
fn owed(audit: &Audit<'_>, order: &Order) -> Counts {
    let is_checkout = !json!(order.details)["session"].is_null();
    let has_intent = !is_checkout || !order.attempts.is_empty();
    let (is_paid, is_closed) = (order.is_paid(), matches!(order.state, OrderState::Closed { .. }));
    let [session, intent, charge] =
        ["cs", "pi", "ch"].map(|prefix| format!("{prefix}_{}", order.id));
    let mut owed = Counts::new();
    let mut add = |kind: &str, object: &str, count: usize| {
        if count > 0 {
            owed.insert((kind.into(), object.into()), count);
        }
    };
    add("payment_intent.created", &intent, has_intent.into());
    add("payment_intent.succeeded", &intent, is_paid.into());
    add("payment_intent.canceled", &intent, (is_closed && has_intent).into());
    add("checkout.session.completed", &session, (is_paid && is_checkout).into());
    add("checkout.session.expired", &session, (is_closed && is_checkout).into());
    add("charge.succeeded", &charge, is_paid.into());
    add("charge.refunded", &charge, order.requested_refunds().count());
    for refund in order.requested_refunds() {
        let versions =
            audit.versions_of(order).filter_map(|(_, version)| version.refund(&refund.number));
        let mut ends = Vec::from_iter(versions.filter(|it| it.is_final()).map(|it| it.state));
        ends.dedup();
        let id = format!("re_{}", refund.number);
        add("refund.created", &id, 1);
        add("refund.updated", &id, ends.len());
        add("charge.refund.updated", &id, ends.len());
        add(
            "refund.failed",
            &id,
            (refund.state == RefundState::Failed && !refund.cancelled).into(),
        );
    }
    owed
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
