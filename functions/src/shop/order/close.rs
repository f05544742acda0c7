//! Voiding an order.

use feiqian_shared::Gateway;
use feiqian_shared::model::Denial;

use super::named_in_path;
use crate::shop::{Done, ShopError};
use crate::web::Request;

/// `POST /order/closed/{orderCode}`: closes it here and at its channels, unless it turns out paid.
pub(crate) async fn close(gateway: &Gateway, request: &Request) -> Result<Done, ShopError> {
    let order = named_in_path(gateway, request).await?;
    let order = gateway.orders(&order.merchant.clone()).close(order).await?;
    if order.is_paid() { Err(Denial::AlreadyPaid.into()) } else { Ok(Done) }
}
