//! An order in full.

use feiqian_shared::Gateway;

use super::view::OrderView;
use crate::shop::{Answer, Data, UserOrApiKey};
use crate::web::Request;

/// `GET /order/detail/{orderCode}`
pub(crate) async fn detail(
    gateway: &Gateway,
    caller: UserOrApiKey,
    request: &Request,
) -> Answer<OrderView> {
    let order = caller.order(gateway, request.path_parameter("orderCode")).await?;
    Ok(Data(OrderView::of(&order)?))
}
