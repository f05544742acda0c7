//! Noting how an order is going to be paid.

use feiqian_shared::Gateway;
use feiqian_shared::model::Details;

use crate::shop::channels::Choice;
use crate::shop::{Done, OrderDetails, ShopError, UserOrApiKey, order_code};
use crate::web::Request;

/// `POST /order/update`: sets an unpaid order's `payChannel`. It starts no payment.
pub(crate) async fn update(
    gateway: &Gateway,
    caller: UserOrApiKey,
    request: &Request,
) -> Result<Done, ShopError> {
    let fields = request.fields()?;
    let code = order_code(&fields)?;
    let choice = (Choice::read(&fields)?.code().to_owned(), gateway.world().now());
    let order = caller.order(gateway, code).await?;
    let details = Details::new(&OrderDetails { choice: Some(choice), ..OrderDetails::of(&order)? });
    // Only `choice` ever changes, so the other fields are still right if the write is retried.
    gateway.orders(caller.merchant()).amend(order, |_| details.clone()).await?;
    Ok(Done)
}
