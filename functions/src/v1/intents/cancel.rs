//! Cancelling a payment intent.

use feiqian_shared::model::{Details, OrderState};
use serde_json::Value;

use super::unexpected_state;
use crate::v1::details::OrderDetails;
use crate::v1::error::ApiError;
use crate::v1::expand::{Expand, Shape};
use crate::v1::idempotency::{Operation, Run};
use crate::v1::ids::{Id, Kind};
use crate::v1::objects::OrderView;
use crate::v1::params::Names;

pub(super) struct Cancel;

impl Operation for Cancel {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        let params = &run.params;
        params.check(&Names::only("cancellation_reason expand"))?;
        let expand = Expand::read(params, Shape::Object(Kind::Intent))?;
        let reason = params
            .word("cancellation_reason", "abandoned duplicate fraudulent requested_by_customer")?;
        let mut order = Id::in_path(run.request).order(run.gateway, run.key, Kind::Intent).await?;
        let was_canceled = matches!(order.state, OrderState::Closed { .. }) && !run.is_retry;
        if was_canceled || Kind::Session.exists_in(&order) {
            return Err(unexpected_state(run, &order, "cancel"));
        }
        // The reason is stored first, so that the event of the cancellation carries it.
        if let Some(reason) = reason.filter(|_| order.state == OrderState::Open) {
            let with_reason = |stored: &Details| {
                let details =
                    |old| OrderDetails { cancellation_reason: Some(reason.into()), ..old };
                stored.decode().map(|old| Details::new(&details(old)))
            };
            order = run.orders.annotate(order, with_reason).await??;
        }
        let order = run.orders.close(order).await?;
        if order.is_paid() {
            return Err(unexpected_state(run, &order, "cancel"));
        }
        OrderView::new(run.key.site(), &order)?.object(Kind::Intent, &expand)
    }
}
