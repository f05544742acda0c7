//! Sending notifications to merchants. What they say belongs to each API.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};

use crate::error::{Error, Result};
use crate::gateway::Gateway;
use crate::merchants::Merchant;
use crate::model::{
    Api, Delivery, Denial, MerchantId, Notification, NotificationState, Order, OrderId,
};
use crate::store::layout::{Flag, NOTIFICATION, notification_key, order_key};
use crate::store::{Index, Stored};
use crate::time::Timestamp;
use crate::world::content;
use crate::world::{Outgoing, World};

const MAX_ANSWER_BYTES: usize = 16 << 10;
const RECORDED_ANSWER_CHARS: usize = 120;
const RESEND_BATCH: usize = 50;

/// One API's way of telling a merchant.
pub struct Wording {
    /// An error says why the notification cannot be worded, and counts as a failed send.
    pub request: fn(&Notice<'_>) -> Result<http::Request<Bytes>, String>,
    /// Judges the body of a 2xx answer, as a person would see it.
    pub is_acknowledged: fn(&[u8]) -> bool,
    /// At most 10 s, so that a send ends within its lease.
    pub timeout: Duration,
}

/// Finds an API's wording, if it sends notifications.
pub type Wordings = fn(Api) -> Option<&'static Wording>;

/// Everything that a wording may draw on.
pub struct Notice<'a> {
    pub merchant: &'a Merchant,
    pub order: &'a Order,
    pub notification: &'a Notification,
    /// Whether an operator asked for this send.
    pub manual: bool,
    pub world: &'a World,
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

    /// The oldest of those whose schedule has run out.
    pub async fn parked(&self, limit: usize) -> Result<Vec<Notification>> {
        let store = &self.gateway.store;
        let partition = Flag::ParkedNotifications.partition(self.merchant);
        let listed = store.list(Index::Flag, partition, Timestamp::ALL).take(limit);
        let keys = listed.map_ok(|listed| listed.key).try_collect().await?;
        store.get_each(keys).map_ok(Stored::into_inner).try_collect().await
    }

    /// Asks for one more send, outside the schedule. Asking twice before it is made asks once.
    pub async fn resend(&self, order: &OrderId, position: u32) -> Result<()> {
        let (store, now) = (&self.gateway.store, self.gateway.world.now());
        let stored = store.get::<Notification>(&notification_key(order, position)).await?;
        let stored = stored.filter(|notification| notification.merchant == *self.merchant);
        let ask = |notification: &mut Notification| {
            notification.resend_asked_at.get_or_insert(now);
        };
        store.modify(stored.ok_or(Denial::NoSuchNotification)?, ask).await.map(drop)
    }

    /// Resends a batch of the parked ones created since `from`. Gives their count, and where the
    /// next batch starts: those that fail again stay parked, and must not be met twice.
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
    wordings: Wordings,
) -> Result<()> {
    let (store, world) = (&gateway.store, &gateway.world);
    let leased = store.modify(notification, |notification| notification.lease(world.now()));
    let (notification, true) = leased.await? else { return Ok(()) };

    let order = gateway.orders(&notification.merchant).get(&notification.order).await?;
    let merchant = gateway.merchants.get(&order.merchant).await?;
    let wording = wordings(order.reference.api)
        .ok_or_else(|| Error::Internal("this API sends no notifications".into()))?;
    let manual = notification.resend_asked_at.is_some();
    let notice =
        Notice { merchant: &merchant, order: &order, notification: &notification, manual, world };
    let delivery = send(gateway, wording, &notice).await;

    let (number, jitter) = (notification.send_count, world.random.below(u64::MAX));
    let recorded = store.modify(notification, |notification| {
        // The count has moved on if this very record was written and its reply lost.
        if notification.send_count == number || delivery.acknowledged {
            notification.record(delivery.clone(), jitter);
        }
    });
    if recorded.await?.0.state == NotificationState::Parked && !manual {
        tracing::warn!(metric = "ParkedNotifications", order_id = %order.id, "parked");
    }
    Ok(())
}

async fn send(gateway: &Gateway, wording: &Wording, notice: &Notice<'_>) -> Delivery {
    let at = gateway.world.now();
    let answer = match (wording.request)(notice) {
        Ok(request) => {
            let outgoing =
                Outgoing { reach: gateway.reach(), ..Outgoing::new(request, wording.timeout) };
            let answer = notice.merchant.world().transport.send(outgoing, MAX_ANSWER_BYTES).await;
            answer.map_err(|error| error.to_string())
        }
        Err(reason) => Err(reason),
    };
    let (status, text) = match answer {
        Ok(answer) => (Some(answer.status()), content::answer_text(&answer, MAX_ANSWER_BYTES)),
        Err(reason) => (None, reason),
    };
    let acknowledged = status.is_some_and(|status| status.is_success())
        && (wording.is_acknowledged)(content::as_seen(&text).as_bytes());
    let status = status.map(|status| status.as_u16());
    let answer = content::reveal(&text).chars().take(RECORDED_ANSWER_CHARS).collect();
    Delivery { at, manual: notice.manual, status, answer, acknowledged }
}
