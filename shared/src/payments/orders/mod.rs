//! What can be done with an order. The rules are in `model`; here they meet the table and the
//! channels. Whatever is about to be asked of a channel is stored first.

mod accounts;
mod barcode;
mod channel_numbers;
mod commit;
mod findings;
mod paying;
mod placing;
mod refund_names;
mod refunds;
mod settling;
mod wallet_changes;

use std::sync::Arc;

pub use paying::Started;

use super::idempotency::Claim;
use crate::error::Result;
use crate::gateway::Gateway;
use crate::merchants::Merchant;
use crate::model::{Api, Denial, Entry, MerchantId, Order, OrderId, Reference};
use crate::store::Stored;
use crate::store::layout::{ENTRY, order_key};
use crate::time::Timestamp;

/// One merchant's orders. Another merchant's order is reported as missing.
#[derive(Clone, Copy)]
pub struct Orders<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
    /// Stored in the same transaction as a new order.
    claim: Option<&'a Claim<'a>>,
}

impl Gateway {
    pub fn orders<'a>(&'a self, merchant: &'a MerchantId) -> Orders<'a> {
        Orders { gateway: self, merchant, claim: None }
    }

    /// Any merchant's order, for jobs and for pages whose credential is the order's own secret.
    pub async fn any_order(&self, id: &OrderId) -> Result<Option<Stored<Order>>> {
        self.store.get(&order_key(id)).await
    }
}

impl<'a> Orders<'a> {
    /// Placing an order then also stores `claim`. If the claim's key is in use, nothing is stored
    /// and the order is refused with [`Denial::NumberReused`].
    pub fn claiming(self, claim: &'a Claim<'a>) -> Orders<'a> {
        Orders { claim: Some(claim), ..self }
    }

    pub async fn get(&self, id: &OrderId) -> Result<Stored<Order>> {
        let order = self.gateway.any_order(id).await?;
        Ok(order.filter(|order| order.merchant == *self.merchant).ok_or(Denial::NoSuchOrder)?)
    }

    /// An API sees only the orders placed through it, so that a key for one is no key for another.
    pub async fn get_in(&self, api: Api, id: &OrderId) -> Result<Stored<Order>> {
        let order = self.get(id).await?;
        if order.reference.api == api { Ok(order) } else { Err(Denial::NoSuchOrder.into()) }
    }

    /// Finds an order by the caller's own number for it.
    pub async fn find(&self, reference: &Reference) -> Result<Stored<Order>> {
        for id in OrderId::candidates(self.merchant, reference) {
            match self.gateway.any_order(&id).await? {
                Some(order) if self.is_named(&order, reference) => return Ok(order),
                Some(_) => {}
                None => break,
            }
        }
        Err(Denial::NoSuchOrder.into())
    }

    /// An order's ledger entries, oldest first.
    pub async fn entries(&self, order: &Order) -> Result<Vec<Entry>> {
        let entries = self.gateway.store.get_kind(&order_key(&order.id).pk, ENTRY).await?;
        Ok(entries.into_iter().map(Stored::into_inner).collect())
    }

    fn is_named(&self, order: &Order, reference: &Reference) -> bool {
        order.merchant == *self.merchant && order.reference == *reference
    }

    async fn merchant(&self) -> Result<Arc<Merchant>> {
        self.gateway.merchants.get(self.merchant).await
    }

    fn now(&self) -> Timestamp {
        self.gateway.world.now()
    }
}
