//! Confirming a refund's result.

use feiqian_shared::Gateway;
use feiqian_shared::model::Denial;
use http::StatusCode;

use crate::shop::order_host::result_code;
use crate::shop::{ApiKey, Done, ShopError, find, order_code, refund_id};
use crate::web::Request;

/// `POST /order/refund/notify_result`: only a channel decides a refund, so this changes nothing.
pub(crate) async fn refund_result(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<Done, ShopError> {
    let fields = request.fields()?;
    let (code, id) = (order_code(&fields)?, refund_id(&fields)?);
    let reported = fields.required("refundResult")?.one_of(&["S", "F"].map(|code| (code, code)))?;
    let order = find(gateway, key.merchant(), code).await?;
    let conflict = match result_code(order.refund_named(&id).ok_or(Denial::NoSuchRefund)?) {
        Some(result) if result == reported => return Ok(Done),
        Some(result) => format!("refundResult is wrong: the refund ended in {result}"),
        None => "refundResult is wrong: the refund has not ended".to_owned(),
    };
    Err(ShopError::new(StatusCode::CONFLICT, conflict))
}
