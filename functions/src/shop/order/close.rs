//! Voiding an order.

use feiqian_shared::Gateway;
use feiqian_shared::model::Denial;

use crate::shop::{Done, ShopError, UserOrApiKey};
use crate::web::Request;

/// `POST /order/closed/{orderCode}`: closes the order here and at its channels, unless it is paid.
pub(crate) async fn close(
    gateway: &Gateway,
    caller: UserOrApiKey,
    request: &Request,
) -> Result<Done, ShopError> {
    let order = caller.order(gateway, request.path_parameter("orderCode")).await?;
    let order = gateway.orders(caller.merchant()).close(order).await?;
    if order.is_paid() { Err(Denial::AlreadyPaid.into()) } else { Ok(Done) }
}
