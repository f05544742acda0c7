//! Sending notifications to merchants. What they say belongs to each API.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};

use crate::error::{Error, Result};
use crate::gateway::Gateway;
use crate::merchants::Merchant;
use crate::model::{
    Api, Delivery, Denial, Event, EventBatch, MerchantId, Notification, NotificationState, Order,
    OrderId,
};
use crate::store::layout::{Flag, NOTIFICATION, notification_key, order_key};
use crate::store::{Index, Stored};
use crate::time::Timestamp;
use crate::world::{Outgoing, World, content};

const MAX_ANSWER_BYTES: usize = 16 << 10;
const RECORDED_ANSWER_CHARS: usize = 120;
const RESEND_BATCH: usize = 50;

/// How one API writes its notifications and recognises an acknowledgement.
pub struct NotificationFormat {
    /// Builds the request. An error says why that is impossible, and counts as a failed send.
    pub request: fn(&NotificationContext<'_>) -> Result<http::Request<Bytes>, String>,
    /// Checks the body of a 2xx answer, from which invisible characters have been removed.
    pub is_acknowledged: fn(&[u8]) -> bool,
    /// At most 10 s, so that a send ends within its lease.
    pub timeout: Duration,
}

/// Gives an API's format, if that API sends notifications.
pub type NotificationFormats = fn(Api) -> Option<&'static NotificationFormat>;

/// The data from which a notification is built.
pub struct NotificationContext<'a> {
    pub merchant: &'a Merchant,
    pub order: &'a Order,
    pub notification: &'a Notification,
    /// The batch of a published event, unless that has expired.
    pub events: Option<&'a EventBatch>,
    /// Whether an operator asked for this send.
    pub manual: bool,
    pub world: &'a World,
    /// See [`Gateway::is_sandboxed`].
    pub is_sandboxed: bool,
}

pub struct Notifications<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
}

impl Gateway {
    pub fn notifications<'a>(&'a self, merchant: &'a MerchantId) -> Notifications<'a> {
        Notifications { gateway: self, merchant }
    }
}

impl Notifications<'_> {
    pub async fn of(&self, order: &Order) -> Result<Vec<Notification>> {
        let stored = self.gateway.store.get_kind(&order_key(&order.id).pk, NOTIFICATION).await?;
        Ok(stored.into_iter().map(Stored::into_inner).collect())
    }

    /// The oldest notifications whose retries have run out.
    pub async fn parked(&self, limit: usize) -> Result<Vec<Notification>> {
        let store = &self.gateway.store;
        let partition = Flag::ParkedNotifications.partition(self.merchant);
        let listed = store.list(Index::Flag, partition, Timestamp::ALL).take(limit);
        let keys = listed.map_ok(|listed| listed.key).try_collect().await?;
        store.get_each(keys).map_ok(Stored::into_inner).try_collect().await
    }

    /// Requests one more send, outside the schedule. Two requests before that send cause only one.
    pub async fn resend(&self, order: &OrderId, position: u32) -> Result<()> {
        let (store, now) = (&self.gateway.store, self.gateway.world.now());
        let stored = store.get::<Notification>(&notification_key(order, position)).await?;
        let stored = stored.filter(|notification| notification.merchant == *self.merchant);
        let ask = |notification: &mut Notification| {
            notification.resend_asked_at.get_or_insert(now);
        };
        store.modify(stored.ok_or(Denial::NoSuchNotification)?, ask).await.map(drop)
    }

    /// Resends a batch of the parked notifications created since `from`. Gives their count and the
    /// next batch's start, which is needed because those that fail again stay parked.
    pub async fn resend_parked(&self, from: Timestamp) -> Result<(usize, Option<Timestamp>)> {
        let store = &self.gateway.store;
        let partition = Flag::ParkedNotifications.partition(self.merchant);
        let mut listed = store.list(Index::Flag, partition, from..=*Timestamp::ALL.end());
        let (mut count, mut last_at) = (0, from);
        while let Some(row) = listed.try_next().await? {
            if count >= RESEND_BATCH && row.at > last_at {
                return Ok((count, Some(row.at)));
            }
            last_at = row.at;
            let stored = store.get::<Notification>(&row.key).await?;
            if let Some(parked) = stored.filter(|it| it.state == NotificationState::Parked) {
                self.resend(&parked.order, parked.position).await?;
                count += 1;
            }
        }
        Ok((count, None))
    }
}

/// A notification's job: one send, if it is due and no other worker is making it.
pub(crate) async fn deliver(
    gateway: &Gateway,
    notification: Stored<Notification>,
    formats: NotificationFormats,
) -> Result<()> {
    let (store, world) = (&gateway.store, &gateway.world);
    let leased = store.modify(notification, |notification| notification.lease(world.now()));
    let (notification, true) = leased.await? else { return Ok(()) };

    let order = gateway.orders(&notification.merchant).get(&notification.order).await?;
    let merchant = gateway.merchants.get(&order.merchant).await?;
    let format = formats(order.reference.api)
        .ok_or_else(|| Error::Internal("this API sends no notifications".into()))?;
    let events = match &notification.event {
        Event::Published { id, .. } => gateway.events(&order.merchant).batch_of(id).await?,
        Event::Paid(_) | Event::RefundFinished { .. } => None,
    };
    let manual = notification.resend_asked_at.is_some();
    let context = NotificationContext {
        merchant: &merchant,
        order: &order,
        notification: &notification,
        events: events.as_ref(),
        manual,
        world,
        is_sandboxed: gateway.is_sandboxed(),
    };
    let delivery = send(gateway, format, &context).await;

    let (number, jitter) = (notification.send_count, world.random.below(u64::MAX));
    let recorded = store.modify(notification, |notification| {
        // If the count has changed, this send is recorded already and only the table's reply was
        // lost.
        if notification.send_count == number || delivery.acknowledged {
            notification.record(delivery.clone(), jitter);
        }
    });
    if recorded.await?.0.state == NotificationState::Parked && !manual {
        tracing::warn!(metric = "ParkedNotifications", order_id = %order.id, "parked");
    }
    Ok(())
}

async fn send(
    gateway: &Gateway,
    format: &NotificationFormat,
    context: &NotificationContext<'_>,
) -> Delivery {
    let at = gateway.world.now();
    let answer = match (format.request)(context) {
        Ok(request) => {
            let outgoing =
                Outgoing { reach: gateway.reach(), ..Outgoing::new(request, format.timeout) };
            let answer = context.merchant.world().transport.send(outgoing, MAX_ANSWER_BYTES).await;
            answer.map_err(|error| error.to_string())
        }
        Err(reason) => Err(reason),
    };
    let (status, text) = match answer {
        Ok(answer) => (Some(answer.status()), content::answer_text(&answer, MAX_ANSWER_BYTES)),
        Err(reason) => (None, reason),
    };
    let acknowledged = status.is_some_and(|status| status.is_success())
        && (format.is_acknowledged)(content::visible_text(&text).as_bytes());
    let status = status.map(|status| status.as_u16());
    let answer = content::escape_invisible(&text).chars().take(RECORDED_ANSWER_CHARS).collect();
    Delivery { at, manual: context.manual, status, answer, acknowledged }
}
