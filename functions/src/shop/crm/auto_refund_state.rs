//! Whether waiting refunds are sent when their time comes.

use feiqian_shared::Gateway;

use super::Reader;
use crate::shop::{Data, ShopResult};
use crate::web::Request;

/// `GET /pay-crm/autoRefundState`
pub(crate) async fn auto_refund_state(
    gateway: &Gateway,
    operator: Reader,
    _: &Request,
) -> ShopResult<&'static str> {
    let switches = gateway.switches(&operator.merchant).read().await?;
    Ok(Data(if switches.auto_refunds { "on" } else { "off" }))
}
