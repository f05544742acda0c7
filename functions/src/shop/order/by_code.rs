//! What an order is for.

use feiqian_shared::Gateway;
use serde_json::{Value, json};

use crate::shop::{Purchase, ShopError, UserOrApiKey};
use crate::web::{Json, Request};

/// `GET /order/byCode/{orderCode}`: the one success that has no envelope.
pub(crate) async fn by_code(
    gateway: &Gateway,
    caller: UserOrApiKey,
    request: &Request,
) -> Result<Json<Value>, ShopError> {
    let order = caller.order(gateway, request.path_parameter("orderCode")).await?;
    let purchase = Purchase::of(&order)?;
    Ok(Json(json!({ "skuAmount": purchase.sku_amount, "desc": purchase.desc })))
}
