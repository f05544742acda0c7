//! An order in full.

use feiqian_shared::Gateway;

use super::view::OrderView;
use crate::shop::{Data, ShopResult, UserOrApiKey};
use crate::web::Request;

/// `GET /order/detail/{orderCode}`
pub(crate) async fn detail(
    gateway: &Gateway,
    caller: UserOrApiKey,
    request: &Request,
) -> ShopResult<OrderView> {
    let order = caller.order(gateway, request.path_parameter("orderCode")).await?;
    Ok(Data(OrderView::of(&order)?))
}
