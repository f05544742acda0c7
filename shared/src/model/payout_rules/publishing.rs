//! Deriving a payout's events by comparing it before and after a write.

use super::PayoutChange;
use crate::model::{EventBatch, EventSubject, EventType, Payout, PayoutState, PublishedEvent};

impl PayoutChange {
    /// The events of this change, if it has any. `before` is `None` for a new payout, and
    /// `webhooks` gives the URLs that want a type of event.
    pub(crate) fn publish(
        &mut self,
        before: Option<&Payout>,
        webhooks: impl Fn(EventType) -> Vec<String>,
    ) -> Option<EventBatch> {
        let payout = &mut self.payout;
        let kind = before.map_or(Some(EventType::PayoutCreated), |before| event(before, payout))?;
        let event = PublishedEvent::new(kind, None, webhooks(kind), &mut payout.notification_count);
        let number = payout.event_batch_count;
        payout.event_batch_count += 1;
        let mut snapshot = payout.clone();
        if let Some(name) = &mut snapshot.name {
            (name.sealed, name.encrypted) = (String::new(), None);
        }
        let subject = EventSubject::Payout(Box::new(snapshot));
        Some(EventBatch {
            number,
            at: self.now,
            events: vec![event],
            subject,
            is_dispatched: false,
        })
    }
}

fn event(before: &Payout, after: &Payout) -> Option<EventType> {
    let as_shown = |payout: &Payout| {
        let is_unapproved = payout.state == PayoutState::AwaitingApproval;
        let can_be_confirmed = payout.confirmation_package().is_some();
        (is_unapproved, payout.is_in_transit(), can_be_confirmed, payout.cancellation.is_some())
    };
    match after.state {
        _ if after.is_final() && before.state == after.state => None,
        PayoutState::Paid => Some(EventType::PayoutPaid),
        PayoutState::Failed => Some(EventType::PayoutFailed),
        PayoutState::Cancelled => Some(EventType::PayoutCanceled),
        _ => (as_shown(before) != as_shown(after)).then_some(EventType::PayoutUpdated),
    }
}
