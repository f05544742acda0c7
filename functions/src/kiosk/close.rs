//! Closing an order.

use std::time::Duration;

use feiqian_shared::Gateway;
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{CloseReason, Denial, Order, OrderState};
use feiqian_shared::time::Timestamp;
use http::StatusCode;
use serde::Serialize;

use super::view::{self, Status};
use super::{ApiKey, KioskError, find};
use crate::web::{Json, Request};

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Closed {
    id: String,
    order_id: String,
    order_status: &'static str,
    pay_status: &'static str,
    err_code: &'static str,
    err_desc: &'static str,
    remark: &'static str,
}

/// `POST /api/pay/wx/close`: a device gives up on an order that it placed.
pub(crate) async fn close(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<Json<Closed>, KioskError> {
    let closed = close_order(gateway, &key, request).await;
    closed.map(Json).map_err(|error| close_failure(error, request))
}

/// Adds the fields that every reply of this endpoint has, even a failure.
pub(crate) fn close_failure(error: KioskError, request: &Request) -> KioskError {
    error.with_echo(request, &["id", "orderId"]).with("orderStatus", "").with("payStatus", "")
}

async fn close_order(
    gateway: &Gateway,
    key: &ApiKey,
    request: &Request,
) -> Result<Closed, KioskError> {
    let merchant = gateway.merchants().get(key.merchant()).await?;
    let fields = request.fields()?;
    let id = fields.present("id")?.text(64)?;
    let device = fields.required("robotUid")?.identifier(64)?;
    fields.required("robotModel")?.text(64)?;

    let order = find(gateway, &merchant.id, &fields, "orderId").await?;
    if order.reference.scope != device {
        let description = "robotUid is not the device that placed the order";
        return Err(KioskError::new(StatusCode::FORBIDDEN, "WRONG_DEVICE", description));
    }
    check_wait(&merchant, &order, gateway.world().now())?;
    let closed = gateway.orders(&merchant.id).close(order.clone()).await;
    let order = closed.map_err(|error| KioskError::from(error).with_status_of(&order))?;

    let denial = match order.state {
        OrderState::Closed { reason: CloseReason::Cancelled, .. } => {
            let Status { order: order_status, pay: pay_status } = Status::of(&order);
            let order_id = view::order_id(&order.id);
            return Ok(Closed { id, order_id, order_status, pay_status, ..Closed::default() });
        }
        OrderState::Paid { .. } => Denial::AlreadyPaid,
        _ => Denial::NotPayable,
    };
    Err(KioskError::from(denial).with_status_of(&order))
}

fn check_wait(merchant: &Merchant, order: &Order, now: Timestamp) -> Result<(), KioskError> {
    let wait_secs = merchant.settings.kiosk.as_ref().map_or(0, |kiosk| kiosk.close_wait_secs);
    let earliest = order.created_at + Duration::from_secs(wait_secs.into());
    if order.state == OrderState::Open && now < earliest {
        let description = format!("the order can be closed from {}", earliest.rfc3339());
        let error = KioskError::new(StatusCode::CONFLICT, "CLOSE_TOO_EARLY", &description);
        return Err(error.with_status_of(order));
    }
    Ok(())
}
