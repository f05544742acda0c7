//! An order in full.

use feiqian_shared::Gateway;

use super::named_in_path;
use super::view::OrderView;
use crate::shop::{Answer, Data};
use crate::web::Request;

/// `GET /order/detail/{orderCode}`
pub(crate) async fn detail(gateway: &Gateway, request: &Request) -> Answer<OrderView> {
    Ok(Data(OrderView::of(&*named_in_path(gateway, request).await?)))
}
