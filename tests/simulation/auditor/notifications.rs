//! Every notification owed was delivered or parked, and none was sent that was not owed.

use std::collections::BTreeSet;
use std::time::Duration;

use feiqian_shared::model::{
    Api, Event, Notification, NotificationState, Order, Refund, RefundState, Scene,
};

use super::{Audit, Require, is_named};
use crate::evidence::Topic;
use crate::outside::HOST_ORDER;

/// The schedule's first gap, and a worker's lease.
const SHORTEST_GAP: Duration = Duration::from_secs(15);
const SCHEDULED_SENDS: u32 = 19;

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    for order in &audit.orders {
        // A refund's notification is built when it is sent, so a wrong finding can make it report
        // either result.
        let was_misled = audit.was_misled(order);
        let normalise = |topic| match topic {
            Topic::RefundFailed if was_misled => Topic::RefundSucceeded,
            topic => topic,
        };
        let topic_of = |order, notification| normalise(topic(order, notification));
        let (id, owed) = (&order.id, Vec::from_iter(owed(audit, order).into_iter().map(normalise)));
        let stored: Vec<_> = audit.notifications.iter().filter(|it| it.order == *id).collect();
        let heard: Vec<_> =
            audit.evidence.notifications.iter().filter(|it| is_named(order, &it.order)).collect();
        // The auditor of events checks what webhooks are owed.
        let about_money = Vec::from_iter(stored.iter().filter(|it| it.event_type().is_none()));
        let topics = about_money
            .iter()
            .map(|it| topic_of(order, it))
            .chain(heard.iter().map(|it| normalise(it.topic)));
        for topic in topics.chain(owed.clone()).collect::<BTreeSet<_>>() {
            let owed = owed.iter().filter(|it| **it == topic).count();
            let stored: Vec<_> =
                about_money.iter().filter(|it| topic_of(order, it) == topic).collect();
            let heard: Vec<_> =
                heard.iter().filter(|received| normalise(received.topic) == topic).collect();
            let is_owed = owed > 0 && stored.len() == owed;
            require(is_owed, format!("{id} owed {owed} of {topic:?}, and stored {}", stored.len()));

            let delivered = stored.iter().filter(|it| it.state == NotificationState::Delivered);
            let acknowledged = heard.iter().filter(|received| received.acknowledged);
            let violation = format!("{topic:?} of {id} counts as delivered, and was not");
            require(delivered.count() <= acknowledged.count(), violation);

            let Some(first) = stored.iter().map(|it| it.created_at).min() else { continue };
            let prompt = heard.iter().filter(|received| {
                received.at + audit.sim.scenario.skew() * 2 < first + SHORTEST_GAP
            });
            require(prompt.count() <= owed, format!("{topic:?} of {id} was sent twice at once"));
        }
        for Notification { state, send_count, position, .. } in stored {
            let is_parked = *state == NotificationState::Parked && *send_count >= SCHEDULED_SENDS;
            let is_over = *state == NotificationState::Delivered || is_parked;
            require(is_over, format!("notification {position} of {id} is {state:?}"));
            if is_parked {
                audit.sim.trace.count("parked notifications");
            }
        }
    }
}

/// The notifications that an order must have, by its API's rules and the simulated caller's
/// settings.
fn owed(audit: &Audit<'_>, order: &Order) -> Vec<Topic> {
    let api = order.reference.api;
    let payments = order.payments().map(|(attempt, _)| &attempt.trade).filter(|trade| match api {
        Api::App | Api::Wallet => true,
        Api::Pos => trade.scene != Scene::Barcode,
        Api::Shop => order.reference.number == HOST_ORDER,
        Api::Kiosk | Api::V1 | Api::Payouts => false,
    });
    let has_host = audit.merchant.settings.shop.as_ref().unwrap().order_host.is_some();
    let is_from_shop = |refund: &Refund| {
        order.refunds.iter().any(|it| it.reference == refund.reference && it.not_before.is_some())
    };
    let is_told = |refund: &&Refund| match api {
        Api::App => true,
        Api::V1 => false,
        _ => has_host && is_from_shop(refund),
    };
    let refunds = order.requested_refunds().filter(is_told);
    // A success that an operator found and the channel denied was told too.
    let results = refunds.flat_map(|refund| {
        let states = audit.versions_of(order).filter_map(|(_, it)| it.refund(&refund.number));
        let mut ends = Vec::from_iter(states.filter(|it| it.is_final()).map(|it| it.state));
        ends.dedup();
        ends.into_iter().map(refund_topic)
    });
    payments.map(|trade| Topic::Paid(trade.amount)).chain(results).collect()
}

fn topic(order: &Order, notification: &Notification) -> Topic {
    match &notification.event {
        Event::Paid(number) => Topic::Paid(order.attempt(number).unwrap().trade.amount),
        Event::RefundFinished { number, .. } => refund_topic(order.refund(number).unwrap().state),
        Event::Published { .. } => unreachable!("events have no topic"),
    }
}

fn refund_topic(state: RefundState) -> Topic {
    if state == RefundState::Succeeded { Topic::RefundSucceeded } else { Topic::RefundFailed }
}
