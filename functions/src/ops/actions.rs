//! `GET /ops/actions`: who did what.

use feiqian_shared::Gateway;

use super::listing::Listing;
use super::{OpsResult, Reader, view};
use crate::web::Request;

pub(crate) async fn actions(gateway: &Gateway, operator: Reader, request: &Request) -> OpsResult {
    let listing = Listing::read(gateway, &request.fields()?)?;
    let page =
        gateway.actions(&operator.merchant).during(listing.recent_span(), listing.paging).await?;
    Ok(listing.reply(&page, view::action))
}
