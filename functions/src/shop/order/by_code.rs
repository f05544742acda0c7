//! What an order is for.

use feiqian_shared::Gateway;
use serde_json::{Value, json};

use super::named_in_path;
use crate::shop::{Purchase, ShopError};
use crate::web::{Json, Request};

/// `GET /order/byCode/{orderCode}`: the one success that has no envelope.
pub(crate) async fn by_code(
    gateway: &Gateway,
    request: &Request,
) -> Result<Json<Value>, ShopError> {
    let purchase: Purchase = named_in_path(gateway, request).await?.details.read();
    Ok(Json(json!({ "skuAmount": purchase.sku_amount, "desc": purchase.desc })))
}
