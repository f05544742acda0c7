//! Reading events, and the job that hands them to the webhooks' notifications.

use futures_util::future::try_join_all;

use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{
    EVENT_LIFETIME, EventBatch, EventId, MerchantId, Notification, NotificationState,
};
use crate::store::Stored;
use crate::store::layout::{event_batch_key, notification_key};

pub struct Events<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
}

impl Gateway {
    pub fn events<'a>(&'a self, merchant: &'a MerchantId) -> Events<'a> {
        Events { gateway: self, merchant }
    }
}

impl Events<'_> {
    /// The batch that holds an event, unless that has expired or is another merchant's.
    pub async fn batch_of(&self, id: &EventId) -> Result<Option<EventBatch>> {
        let stored =
            self.gateway.store.get::<EventBatch>(&event_batch_key(&id.order, id.batch)).await?;
        Ok(stored.map(Stored::into_inner).filter(|batch| {
            batch.merchant() == self.merchant
                && id.index < batch.events.len()
                // DynamoDB deletes expired items lazily.
                && self.gateway.world.now() <= batch.at + EVENT_LIFETIME
        }))
    }

    /// How many webhooks have yet to acknowledge one of a batch's events.
    pub async fn pending_webhooks(&self, batch: &EventBatch, index: usize) -> Result<usize> {
        let key = |(position, _): &(u32, String)| notification_key(&batch.owner(), *position);
        let keys = Vec::from_iter(
            batch.events.get(index).into_iter().flat_map(|event| &event.webhooks).map(key),
        );
        let stored = self.gateway.store.get_many::<Notification>(&keys).await?;
        let delivered = stored.iter().filter(|it| it.state == NotificationState::Delivered);
        Ok(keys.len().saturating_sub(delivered.count()))
    }
}

/// A batch's job. Each notification is stored only if it is absent, so the job can run twice.
pub(crate) async fn dispatch(gateway: &Gateway, batch: Stored<EventBatch>) -> Result<()> {
    if batch.job().is_none() {
        return Ok(());
    }
    let store = &gateway.store;
    let owed =
        batch.notifications().into_iter().map(|it| store.modify(Stored::unsaved(it), |_| ()));
    try_join_all(Vec::from_iter(owed)).await?;
    store.modify(batch, |batch| batch.is_dispatched = true).await.map(drop)
}
