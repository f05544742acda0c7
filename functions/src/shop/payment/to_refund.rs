//! Asking for a refund, which is sent a day later.

use std::time::Duration;

use feiqian_shared::Gateway;
use feiqian_shared::model::{Denial, NewRefund};
use http::StatusCode;

use crate::shop::order_host::{self, MAX_REASON_CHARS};
use crate::shop::{Answer, Data, ShopError, auth, find, order_code, refund_id};
use crate::web::Request;

const DELAY: Duration = Duration::from_hours(24);

/// `POST /refund/toRefund.do`: reserves the amount and records the refund as waiting.
pub(crate) async fn to_refund(gateway: &Gateway, request: &Request) -> Answer<&'static str> {
    let merchant = gateway.merchants().get(&auth::merchant(gateway, request).await?).await?;
    let fields = request.fields()?;
    let (code, reference) = (order_code(&fields)?, refund_id(&fields)?);
    let asked = NewRefund {
        amount: fields.optional("refundPrice", |field| field.positive_fen())?,
        reason: fields.optional_text("refundReason", MAX_REASON_CHARS)?.unwrap_or_default(),
        ..NewRefund::default()
    };
    let order = find(gateway, &merchant.id, code).await?;

    let priced = match merchant.settings.shop.as_ref().and_then(|shop| shop.order_host.as_ref()) {
        None => asked,
        // The host has priced it already, and may be down or say something else by now.
        Some(_) if order.refund_named(&reference).is_some() => return Ok(Data("success")),
        Some(_) if !order.is_paid() => return Err(Denial::NotPaid.into()),
        Some(host) => {
            let priced = order_host::price(gateway, &merchant, host, &order, &reference).await;
            priced.map_err(|reason| {
                let message = format!("the order host gave no price: {reason}");
                ShopError::new(StatusCode::BAD_GATEWAY, message)
            })?
        }
    };
    let new = NewRefund { reference, delay: Some(DELAY), ..priced };
    gateway.orders(&merchant.id).refund(order, &new).await?;
    Ok(Data("success"))
}
