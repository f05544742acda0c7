//! A notification to a merchant, sent until it is acknowledged.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::schedule::{LEASE, NOTIFICATION_GAPS_SECS};
use super::{EventId, EventType, Job, MerchantId, OrderId, Queue, RefundNo, TradeNo, is_default};
use crate::money::Fen;
use crate::time::Timestamp;

/// Enough for the whole retry schedule and as many manual sends. Older sends are dropped.
const MAX_RECORDED_SENDS: usize = 40;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Notification {
    pub merchant: MerchantId,
    /// The order, or else the payout: see [`OrderId::as_payout_id`].
    pub order: OrderId,
    /// Counts from 0 within the order.
    pub position: u32,
    pub event: Event,
    pub url: String,
    pub created_at: Timestamp,
    pub state: NotificationState,
    /// All sends so far, also those no longer recorded.
    #[serde(default, skip_serializing_if = "is_default")]
    pub send_count: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub sends: Vec<Delivery>,
    /// When an operator asked for a send that is still to be made.
    #[serde(default, skip_serializing_if = "is_default")]
    pub resend_asked_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) scheduled_sends: usize,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) leased_until: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    Paid(TradeNo),
    /// `refunded` is the order's total as it stood then.
    RefundFinished {
        number: RefundNo,
        refunded: Fen,
    },
    /// An event, on its way to one of the merchant's webhooks.
    Published {
        id: EventId,
        kind: EventType,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NotificationState {
    Pending {
        due: Timestamp,
    },
    Delivered,
    /// The schedule has run out. Only an operator sends it again.
    Parked,
}

/// One send, and what came of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delivery {
    pub at: Timestamp,
    #[serde(default, skip_serializing_if = "is_default")]
    pub manual: bool,
    /// `None` when no answer came.
    pub status: Option<u16>,
    /// The start of the answer, or why there was none.
    pub answer: String,
    pub acknowledged: bool,
}

impl Notification {
    /// One that is due at once.
    pub(super) fn new(
        (merchant, order): (&MerchantId, &OrderId),
        position: u32,
        event: Event,
        url: String,
        now: Timestamp,
    ) -> Notification {
        Notification {
            merchant: merchant.clone(),
            order: order.clone(),
            position,
            event,
            url,
            created_at: now,
            state: NotificationState::Pending { due: now },
            send_count: 0,
            sends: Vec::new(),
            resend_asked_at: None,
            scheduled_sends: 0,
            leased_until: None,
        }
    }

    /// The type of the event that it carries to a webhook.
    pub fn event_type(&self) -> Option<EventType> {
        match self.event {
            Event::Published { kind, .. } => Some(kind),
            Event::Paid(_) | Event::RefundFinished { .. } => None,
        }
    }

    pub fn job(&self) -> Option<Job> {
        let scheduled = match self.state {
            NotificationState::Pending { due } => Some(due),
            NotificationState::Delivered | NotificationState::Parked => None,
        };
        let due = scheduled.into_iter().chain(self.resend_asked_at).min()?;
        Some(Job { due, queue: Queue::Notifications })
    }

    /// Leases the notification for one send, if it is due and no other worker holds the lease.
    pub(crate) fn lease(&mut self, now: Timestamp) -> bool {
        let is_free = self.leased_until.is_none_or(|until| until <= now);
        let granted = is_free && self.job().is_some_and(|job| job.due <= now);
        if granted {
            self.leased_until = Some(now + LEASE);
        }
        granted
    }

    /// Records a send and plans the next, up to 5 % late by `jitter`, which is any random number.
    pub(crate) fn record(&mut self, send: Delivery, jitter: u64) {
        if send.manual {
            self.resend_asked_at = None;
        }
        if send.acknowledged {
            self.state = NotificationState::Delivered;
        } else if !send.manual && self.state != NotificationState::Delivered {
            self.state = match NOTIFICATION_GAPS_SECS.get(self.scheduled_sends) {
                Some(gap) => {
                    let gap = Duration::from_secs(gap + jitter % (gap / 20 + 1));
                    NotificationState::Pending { due: send.at + gap }
                }
                None => NotificationState::Parked,
            };
            self.scheduled_sends += 1;
        }
        if self.sends.len() >= MAX_RECORDED_SENDS {
            self.sends.remove(0);
        }
        self.sends.push(send);
        self.send_count = self.send_count.saturating_add(1);
        self.leased_until = None;
    }
}
