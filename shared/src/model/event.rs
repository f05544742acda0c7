//! Events: what happened to an order or a payout, kept for its merchant to list and sent to its webhooks.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{
    Event, Job, MerchantId, Notification, Order, OrderId, Payout, Queue, RefundNo, is_default,
};
use crate::time::Timestamp;

pub const EVENT_LIFETIME: Duration = Duration::from_hours(30 * 24);
const BATCH_DIGITS: usize = 5;
const INDEX_DIGITS: usize = 3;

/// Set on an order that publishes events and appears in the cursor lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Publishing {
    /// The merchant starts each attempt.
    Payment,
    /// The payer starts them, on the order's page. The payment exists from the first attempt on.
    Checkout,
}

macro_rules! event_types {
    ($($variant:ident = $name:literal,)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum EventType {
            $(#[serde(rename = $name)] $variant,)+
        }

        impl EventType {
            pub const ALL: &[EventType] = &[$(EventType::$variant),+];

            pub const fn name(self) -> &'static str {
                match self {
                    $(EventType::$variant => $name,)+
                }
            }
        }
    };
}

event_types! {
    PaymentCreated = "payment_intent.created",
    PaymentRequiresAction = "payment_intent.requires_action",
    PaymentProcessing = "payment_intent.processing",
    PaymentFailed = "payment_intent.payment_failed",
    PaymentSucceeded = "payment_intent.succeeded",
    PaymentCanceled = "payment_intent.canceled",
    ChargeSucceeded = "charge.succeeded",
    ChargeRefunded = "charge.refunded",
    ChargeRefundUpdated = "charge.refund.updated",
    CheckoutCompleted = "checkout.session.completed",
    CheckoutExpired = "checkout.session.expired",
    RefundCreated = "refund.created",
    RefundUpdated = "refund.updated",
    RefundFailed = "refund.failed",
    PayoutCreated = "payout.created",
    PayoutUpdated = "payout.updated",
    PayoutPaid = "payout.paid",
    PayoutFailed = "payout.failed",
    PayoutCanceled = "payout.canceled",
}

impl EventType {
    pub fn is_about_a_payout(self) -> bool {
        self.matches("payout.*")
    }

    /// Whether `pattern` is this type's name, in which each `*` may stand for any text.
    pub fn matches(self, pattern: &str) -> bool {
        let Some((start, rest)) = pattern.split_once('*') else { return pattern == self.name() };
        let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
        let between = self.name().strip_prefix(start).and_then(|name| name.strip_suffix(end));
        let after = |name: &'static str, part: &str| Some(name.split_once(part)?.1);
        between.and_then(|name| middle.split('*').try_fold(name, after)).is_some()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct EventId {
    pub order: OrderId,
    pub batch: u32,
    /// The event's place in its batch.
    pub index: usize,
}

impl EventId {
    pub fn parse(text: &str) -> Option<EventId> {
        let order_digits = text.len().checked_sub(BATCH_DIGITS + INDEX_DIGITS)?;
        let (order, rest) = text.split_at_checked(order_digits)?;
        let (batch, index) = rest.split_at_checked(BATCH_DIGITS)?;
        let (order, batch, index) =
            (OrderId::parse(order)?, batch.parse().ok()?, index.parse().ok()?);
        Some(EventId { order, batch, index }).filter(|id| id.to_string() == text)
    }
}

impl fmt::Display for EventId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let EventId { order, batch, index } = self;
        write!(formatter, "{order}{batch:0BATCH_DIGITS$}{index:0INDEX_DIGITS$}")
    }
}

/// The events of one write to an order. They share an item, so that a transaction stays within
/// DynamoDB's 100 items however many events and webhooks there are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EventBatch {
    /// Counts from 0 within the order.
    pub number: u32,
    pub at: Timestamp,
    pub events: Vec<PublishedEvent>,
    #[serde(flatten)]
    pub subject: EventSubject,
    /// Whether the job has stored the events' notifications.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) is_dispatched: bool,
}

/// The record as that write left it, without the parts that no event shows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventSubject {
    Order(Box<Order>),
    Payout(Box<Payout>),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PublishedEvent {
    pub kind: EventType,
    #[serde(default, skip_serializing_if = "is_default")]
    pub refund: Option<RefundNo>,
    /// For each webhook that is owed the event: its notification's position, and its URL.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) webhooks: Vec<(u32, String)>,
}

impl PublishedEvent {
    /// Gives each of `urls` the next of the record's notifications, which `notification_count` counts.
    pub(super) fn new(
        kind: EventType,
        refund: Option<RefundNo>,
        urls: Vec<String>,
        notification_count: &mut u32,
    ) -> PublishedEvent {
        let webhooks = Vec::from_iter((*notification_count..).zip(urls));
        *notification_count = webhooks.last().map_or(*notification_count, |(last, _)| last + 1);
        PublishedEvent { kind, refund, webhooks }
    }
}

impl EventBatch {
    pub(crate) fn merchant(&self) -> &MerchantId {
        match &self.subject {
            EventSubject::Order(order) => &order.merchant,
            EventSubject::Payout(payout) => &payout.merchant,
        }
    }

    /// The id that the batch is stored under.
    pub(crate) fn owner(&self) -> OrderId {
        match &self.subject {
            EventSubject::Order(order) => order.id.clone(),
            EventSubject::Payout(payout) => payout.id.as_order_id(),
        }
    }

    pub fn id_of(&self, index: usize) -> EventId {
        EventId { order: self.owner(), batch: self.number, index }
    }

    pub(crate) fn notifications(&self) -> Vec<Notification> {
        let owed = self.events.iter().enumerate().flat_map(|(index, event)| {
            let about = Event::Published { id: self.id_of(index), kind: event.kind };
            event.webhooks.iter().map(move |(position, url)| {
                Notification::new(
                    (self.merchant(), &self.owner()),
                    *position,
                    about.clone(),
                    url.clone(),
                    self.at,
                )
            })
        });
        owed.collect()
    }

    pub(crate) fn job(&self) -> Option<Job> {
        let is_owed = self.events.iter().any(|event| !event.webhooks.is_empty());
        (is_owed && !self.is_dispatched)
            .then_some(Job { due: self.at, queue: Queue::Notifications })
    }
}
