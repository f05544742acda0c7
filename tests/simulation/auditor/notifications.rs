//! Every notification owed was delivered or parked, and none was sent that was not owed.

use std::collections::BTreeSet;
use std::time::Duration;

use feiqian_shared::model::{
    Api, Event, Notification, NotificationState, Order, Refund, RefundState, Scene,
};

use super::{Audit, Require, is_named};
use crate::evidence::News;
use crate::outside::HOST_ORDER;

/// The schedule's first gap, and a worker's lease.
const SHORTEST_GAP: Duration = Duration::from_secs(15);
const SCHEDULED_SENDS: u32 = 19;

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    for order in &audit.orders {
        // A refund's news is worded when it is sent, so a wrong finding can turn it either way.
        let was_misled = audit.was_misled(order);
        let blur = |news| match news {
            News::RefundFailed if was_misled => News::RefundSucceeded,
            news => news,
        };
        let news = |order, notification| blur(news(order, notification));
        let (id, owed) = (&order.id, Vec::from_iter(owed(audit, order).into_iter().map(blur)));
        let stored: Vec<_> = audit.notifications.iter().filter(|it| it.order == *id).collect();
        let heard: Vec<_> =
            audit.evidence.notices.iter().filter(|it| is_named(order, &it.order)).collect();
        let topics =
            stored.iter().map(|it| news(order, it)).chain(heard.iter().map(|it| blur(it.news)));
        for topic in topics.chain(owed.clone()).collect::<BTreeSet<_>>() {
            let owed = owed.iter().filter(|news| **news == topic).count();
            let stored: Vec<_> = stored.iter().filter(|it| news(order, it) == topic).collect();
            let heard: Vec<_> = heard.iter().filter(|notice| blur(notice.news) == topic).collect();
            let is_owed = owed > 0 && stored.len() == owed;
            require(is_owed, format!("{id} owed {owed} of {topic:?}, and stored {}", stored.len()));

            let delivered = stored.iter().filter(|it| it.state == NotificationState::Delivered);
            let acknowledged = heard.iter().filter(|notice| notice.acknowledged);
            let complaint = format!("{topic:?} of {id} counts as delivered, and was not");
            require(delivered.count() <= acknowledged.count(), complaint);

            let Some(first) = stored.iter().map(|it| it.created_at).min() else { continue };
            let prompt = heard
                .iter()
                .filter(|notice| notice.at + audit.sim.plot.skew() * 2 < first + SHORTEST_GAP);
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

/// By each API's own rules, and by what its caller here asks for.
fn owed(audit: &Audit<'_>, order: &Order) -> Vec<News> {
    let api = order.reference.api;
    let payments = order.payments().map(|(attempt, _)| &attempt.trade).filter(|trade| match api {
        Api::App | Api::Wallet => true,
        Api::Pos => trade.scene != Scene::Barcode,
        Api::Shop => order.reference.number == HOST_ORDER,
        Api::Kiosk => false,
    });
    let has_host = audit.merchant.settings.shop.as_ref().unwrap().order_host.is_some();
    let is_from_shop = |refund: &Refund| {
        order.refunds.iter().any(|it| it.reference == refund.reference && it.not_before.is_some())
    };
    let refunds =
        order.requested_refunds().filter(|it| api == Api::App || (has_host && is_from_shop(it)));
    // A success that an operator found and the channel denied was told too.
    let results = refunds.flat_map(|refund| {
        let states = audit.versions_of(order).filter_map(|(_, it)| it.refund(&refund.number));
        let mut ends = Vec::from_iter(states.filter(|it| it.is_final()).map(|it| it.state));
        ends.dedup();
        ends.into_iter().map(refund_news)
    });
    payments.map(|trade| News::Paid(trade.amount)).chain(results).collect()
}

fn news(order: &Order, notification: &Notification) -> News {
    match &notification.event {
        Event::Paid(number) => News::Paid(order.attempt(number).unwrap().trade.amount),
        Event::RefundFinished { number, .. } => refund_news(order.refund(number).unwrap().state),
    }
}

fn refund_news(state: RefundState) -> News {
    if state == RefundState::Succeeded { News::RefundSucceeded } else { News::RefundFailed }
}
