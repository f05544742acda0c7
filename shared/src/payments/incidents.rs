//! Keeping incidents, and letting a person resolve them.

use futures_util::{StreamExt, TryStreamExt};

use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{ChannelId, Incident, MerchantId, Order, OrderId, Resolution};

use crate::store::layout::{Flag, INCIDENT, incident_key, order_key};
use crate::store::{Index, Stored};
use crate::time::Timestamp;

pub struct Incidents<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
}

impl Gateway {
    pub fn incidents<'a>(&'a self, merchant: &'a MerchantId) -> Incidents<'a> {
        Incidents { gateway: self, merchant }
    }
}

impl Incidents<'_> {
    pub(crate) async fn record(
        &self,
        order: Option<&OrderId>,
        channel: ChannelId,
        number: &str,
        detail: &str,
    ) -> Result<()> {
        let now = self.gateway.world.now();
        let incident = Incident::new((self.merchant, order), channel, number, detail, now);
        incident.raise_alarm();
        self.gateway.store.modify(Stored::unsaved(incident), |_| ()).await.map(drop)
    }

    /// The oldest unresolved incidents.
    pub async fn open(&self, limit: usize) -> Result<Vec<Incident>> {
        let store = &self.gateway.store;
        let partition = Flag::OpenIncidents.partition(self.merchant);
        let listed = store.list(Index::Flag, partition, Timestamp::ALL).take(limit);
        let keys = listed.map_ok(|listed| listed.key).try_collect().await?;
        store.get_each(keys).map_ok(Stored::into_inner).try_collect().await
    }

    pub async fn of(&self, order: &Order) -> Result<Vec<Incident>> {
        let incidents = self.gateway.store.get_kind(&order_key(&order.id).pk, INCIDENT).await?;
        Ok(incidents.into_iter().map(Stored::into_inner).collect())
    }

    /// Resolves an incident, unless it is resolved already. `None` if there is no such incident.
    pub async fn resolve(
        &self,
        order: Option<&OrderId>,
        id: &str,
        resolution: &Resolution,
    ) -> Result<Option<Incident>> {
        let store = &self.gateway.store;
        let stored = store.get::<Incident>(&incident_key(order, id)).await?;
        let Some(stored) = stored.filter(|incident| incident.merchant == *self.merchant) else {
            return Ok(None);
        };
        let resolve = |incident: &mut Incident| {
            incident.resolution.get_or_insert_with(|| resolution.clone());
        };
        Ok(Some(store.modify(stored, resolve).await?.0.into_inner()))
    }
}
