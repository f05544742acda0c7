//! Deriving events by comparing an order before and after a write. No rule has to remember them,
//! so none can be forgotten or untrue.

use super::Change;
use crate::model::{
    Attempt, AttemptState, Collection, Details, EventBatch, EventSubject, EventType, Order,
    Progress, PublishedEvent, Publishing, Refund, RefundState,
};

impl Change {
    /// The events of this change, if it has any. `before` is `None` for a new order, and `webhooks`
    /// gives the URLs that want a type of event.
    pub(crate) fn publish(
        &mut self,
        before: Option<&Order>,
        webhooks: impl Fn(EventType) -> Vec<String>,
    ) -> Option<EventBatch> {
        let order = &mut self.order;
        let mut events =
            Vec::from_iter(payment_events(before, order).into_iter().map(|it| (it, None)));
        for refund in order.requested_refunds() {
            let earlier = before.and_then(|before| before.refund(&refund.number));
            let kinds = refund_events(earlier, refund).into_iter();
            events.extend(kinds.map(|kind| (kind, Some(refund.number.clone()))));
        }
        if events.is_empty() {
            return None;
        }
        let count = &mut order.notification_count;
        let publish = |(kind, refund)| PublishedEvent::new(kind, refund, webhooks(kind), count);
        let published = Vec::from_iter(events.into_iter().map(publish));
        let number = order.event_batch_count;
        order.event_batch_count += 1;
        let subject = EventSubject::Order(Box::new(snapshot(order, &published)));
        Some(EventBatch { number, at: self.now, events: published, subject, is_dispatched: false })
    }
}

fn payment_events(before: Option<&Order>, after: &Order) -> Vec<EventType> {
    let has_payment = |order: &Order| order.listed_at(Collection::Payments).is_some();
    let is_checkout = after.publishing == Some(Publishing::Checkout);
    let progress = after.progress();
    let has_moved = before.is_none_or(|before| before.progress() != progress);
    let reached = |wanted| has_moved && progress == wanted;
    let is_invited_anew = after.invitation.is_some()
        && before.is_none_or(|before| before.invitation != after.invitation);
    let has_new_attempt = before.map_or(0, |it| it.attempts.len()) < after.attempts.len();
    [
        (EventType::PaymentCreated, has_payment(after) && !before.is_some_and(has_payment)),
        (EventType::PaymentRequiresAction, reached(Progress::AwaitingPayer) || is_invited_anew),
        (EventType::PaymentProcessing, has_new_attempt && progress == Progress::Processing),
        (EventType::PaymentFailed, reached(Progress::Failed)),
        (EventType::ChargeSucceeded, reached(Progress::Paid)),
        (EventType::PaymentSucceeded, reached(Progress::Paid)),
        (EventType::CheckoutCompleted, reached(Progress::Paid) && is_checkout),
        (EventType::PaymentCanceled, reached(Progress::Closed) && has_payment(after)),
        (EventType::CheckoutExpired, reached(Progress::Closed) && is_checkout),
    ]
    .into_iter()
    .filter_map(|(kind, has_happened)| has_happened.then_some(kind))
    .collect()
}

fn refund_events(before: Option<&Refund>, after: &Refund) -> Vec<EventType> {
    let has_ended = after.is_final() && before.is_none_or(|before| before.state != after.state);
    let has_failed = after.state == RefundState::Failed && !after.cancelled;
    [
        (EventType::RefundCreated, before.is_none()),
        (EventType::ChargeRefunded, before.is_none()),
        (EventType::RefundFailed, has_ended && has_failed),
        (EventType::RefundUpdated, has_ended),
        (EventType::ChargeRefundUpdated, has_ended),
    ]
    .into_iter()
    .filter_map(|(kind, has_happened)| has_happened.then_some(kind))
    .collect()
}

/// Every kilobyte of the copy is billed, so it keeps only the first attempt, the latest and the paid
/// one, the launch of only an open one, and the details of only those refunds that `events` are
/// about.
fn snapshot(order: &Order, events: &[PublishedEvent]) -> Order {
    let ends = [order.attempts.first(), order.attempts.last()];
    let is_shown = |it: &&Attempt| it.kept_payment().is_some() || ends.contains(&Some(*it));
    let attempts = Vec::from_iter(order.attempts.iter().filter(is_shown).cloned());
    let mut copy = Order { attempts, ..order.clone() };
    for attempt in copy.attempts.iter_mut().filter(|it| it.state != AttemptState::Open) {
        attempt.launch = None;
    }
    if let Some(invitation) = &mut copy.invitation {
        let has_attempt_since = order.current_attempt().is_some();
        invitation.earlier_attempts = copy.attempts.len() - usize::from(has_attempt_since);
    }
    for refund in &mut copy.refunds {
        if events.iter().all(|event| event.refund.as_ref() != Some(&refund.number)) {
            refund.details = Details::default();
        }
    }
    copy
}
