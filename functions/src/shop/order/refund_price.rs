//! What a refund is worth.

use feiqian_shared::Gateway;
use feiqian_shared::model::Denial;
use serde_json::{Value, json};

use crate::shop::{ApiKey, Data, ShopResult, find, order_code, refund_id};
use crate::web::Request;

/// `POST /order/refund/price`: a known refund's amount, or else all that is still refundable.
pub(crate) async fn refund_price(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> ShopResult<Value> {
    let fields = request.fields()?;
    let (code, id) = (order_code(&fields)?, refund_id(&fields)?);
    let order = find(gateway, key.merchant(), code).await?;
    let (price, reason) = match order.refund_named(&id) {
        Some(refund) => (refund.amount, refund.reason.as_str()),
        None if order.is_paid() => (order.refundable(), ""),
        None => return Err(Denial::NotPaid.into()),
    };
    Ok(Data(json!({ "refundId": id, "refundPrice": price.to_string(), "refundReason": reason })))
}
