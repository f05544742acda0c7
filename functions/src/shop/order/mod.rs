//! The order service.

mod by_code;
mod close;
mod create;
mod detail;
mod refund_price;
mod refund_result;
mod update;
mod view;

pub(crate) use by_code::by_code;
pub(crate) use close::close;
pub(crate) use create::create;
pub(crate) use detail::detail;
use feiqian_shared::Gateway;
use feiqian_shared::model::Order;
use feiqian_shared::store::Stored;
pub(crate) use refund_price::refund_price;
pub(crate) use refund_result::refund_result;
pub(crate) use update::update;

use super::{ShopError, auth};
use crate::web::Request;

/// The order that the path names, if the caller may see it.
async fn named_in_path(gateway: &Gateway, request: &Request) -> Result<Stored<Order>, ShopError> {
    let viewer = auth::viewer(gateway, request, &request.fields()?).await?;
    viewer.order(gateway, request.path_parameter("orderCode")).await
}
