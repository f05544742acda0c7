//! Whether waiting refunds are sent when their time comes.

use feiqian_shared::Gateway;

use crate::shop::{Answer, Data, auth};
use crate::web::Request;

/// `GET /pay-crm/autoRefundState`
pub(crate) async fn auto_refund_state(
    gateway: &Gateway,
    request: &Request,
) -> Answer<&'static str> {
    let operator = auth::operator(gateway, request, &request.fields()?).await?;
    let switches = gateway.switches(&operator.merchant).read().await?;
    Ok(Data(if switches.auto_refunds { "on" } else { "off" }))
}
