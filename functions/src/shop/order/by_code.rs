//! The product of an order.

use feiqian_shared::Gateway;
use serde_json::{Value, json};

use crate::shop::{OrderDetails, ShopError, UserOrApiKey};
use crate::web::{Json, Request};

/// `GET /order/byCode/{orderCode}`: the one success that has no envelope.
pub(crate) async fn by_code(
    gateway: &Gateway,
    caller: UserOrApiKey,
    request: &Request,
) -> Result<Json<Value>, ShopError> {
    let order = caller.order(gateway, request.path_parameter("orderCode")).await?;
    let details = OrderDetails::of(&order)?;
    Ok(Json(json!({ "skuAmount": details.sku_amount, "desc": details.desc })))
}
