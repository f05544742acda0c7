//! Placing an order, amending it and closing it.

use super::Orders;
use crate::error::{Error, Result};
use crate::model::rules::Change;
use crate::model::{
    ChannelError, CloseReason, Denial, Details, NewOrder, Order, OrderId, OrderState,
};
use crate::store::Stored;

const LINK_SECRET_BYTES: usize = 12;

impl Orders<'_> {
    /// Stores an order, or gives the one that the same request made before.
    pub async fn place(&self, new: &NewOrder) -> Result<Stored<Order>> {
        Ok(self.place_with(new, |_| Ok(())).await?.0)
    }

    /// Places an order and applies `rule` to it in the same write. It writes without reading,
    /// because most orders are new.
    pub(super) async fn place_with<R>(
        &self,
        new: &NewOrder,
        mut rule: impl FnMut(&mut Change) -> Result<R, Denial>,
    ) -> Result<(Stored<Order>, R)> {
        let ids: Vec<OrderId> = OrderId::candidates(self.merchant, &new.reference).collect();
        for id in ids {
            let link_secret = self.gateway.world.random.hex(LINK_SECRET_BYTES);
            let order = new.build(id, self.merchant.clone(), self.now());
            let draft = Stored::unsaved(Order { link_secret, ..order });
            let placed = self.change(draft, |change| {
                if change.is_new {
                    change.open(new)?;
                } else if self.is_named(&change.order, &new.reference) {
                    match new.conflict_with(&change.order, self.now()) {
                        Ok(None) => {}
                        Ok(Some(conflict)) => return Err(conflict),
                        Err(unreadable) => return Ok(Some(Err(unreadable))),
                    }
                } else {
                    // Another order has this id, so the next one is tried.
                    return Ok(None);
                }
                Ok(Some(Ok(rule(change)?)))
            });
            if let (order, Some(result)) = placed.await? {
                let result = result?;
                tracing::info!(order_id = %order.id, "placed");
                return Ok((order, result));
            }
        }
        Err(Error::Internal("every id that the order could have is taken".into()))
    }

    /// Replaces the API's own fields on an order that can still be paid.
    pub async fn amend(
        &self,
        order: Stored<Order>,
        edit: impl Fn(&Details) -> Details,
    ) -> Result<Stored<Order>> {
        let amended = self.change(order, |change| {
            change.check_payable()?;
            change.order.details = edit(&change.order.details).over(&change.order.details);
            Ok(())
        });
        Ok(amended.await?.0)
    }

    /// Replaces the API's own fields on an order in any state. If `edit` fails, nothing changes.
    pub async fn annotate<E>(
        &self,
        order: Stored<Order>,
        edit: impl Fn(&Details) -> Result<Details, E>,
    ) -> Result<Result<Stored<Order>, E>> {
        let annotated = self.change(order, |change| {
            let details = &mut change.order.details;
            Ok(edit(details).map(|edited| *details = edited.over(details)))
        });
        let (order, edited) = annotated.await?;
        Ok(edited.map(|()| order))
    }

    /// Stops every attempt and leaves the order open for another. Each comes back closed, paid if
    /// the payer was quicker, or still closing, in which case a job carries on.
    pub async fn abort(&self, order: Stored<Order>) -> Result<Stored<Order>> {
        let closing = self.change(order, |change| {
            change.cancel_attempts();
            Ok(())
        });
        self.settle_closing(closing.await?.0, |_| true).await
    }

    /// Closes an order here and at its channels. It comes back closed, or paid if the payer was
    /// quicker. While a channel has confirmed neither, this is an error and a job carries on.
    pub async fn close(&self, order: Stored<Order>) -> Result<Stored<Order>> {
        let closing = self.change(order, |change| {
            change.expire_if_due();
            change.close(CloseReason::Cancelled);
            // The checks are claimed so that no worker repeats what this request does next.
            change.claim_checks();
            Ok(())
        });
        let order = self.settle_closing(closing.await?.0, |_| true).await?;
        if let OrderState::Closing(_) = order.state {
            return Err(ChannelError::Unknown("the close is not confirmed yet".into()).into());
        }
        Ok(order)
    }
}
