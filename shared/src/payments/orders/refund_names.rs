//! Keeps a caller's refund number to one order, where an API promises that.

use serde::{Deserialize, Serialize};

use super::Orders;
use crate::error::Result;
use crate::model::{Denial, Order, OrderId, Reference};
use crate::store::{Key, Record, Stored};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct RefundName {
    name: String,
    order: OrderId,
}

impl Record for RefundName {
    fn key(&self) -> Key {
        Key::new(format!("REFUND_NAME#{}", self.name), "REFUND_NAME")
    }
}

impl Orders<'_> {
    /// The first order to use a refund number keeps it permanently.
    pub(super) async fn claim_refund_name(&self, order: &Order, reference: &str) -> Result<()> {
        let Reference { api, scope, .. } = &order.reference;
        let name = format!("{}#{api}#{}#{scope}#{reference}", order.merchant, scope.len());
        let claim = Stored::unsaved(RefundName { name, order: order.id.clone() });
        let (claim, ()) = self.gateway.store.modify(claim, |_| ()).await?;
        if claim.order == order.id { Ok(()) } else { Err(Denial::NumberReused.into()) }
    }
}
