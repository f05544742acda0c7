//! `GET /ops/actions`: who did what.

use feiqian_shared::Gateway;

use super::listing::Listing;
use super::{Answer, reader, view};
use crate::web::Request;

pub(crate) async fn actions(gateway: &Gateway, request: &Request) -> Answer {
    let merchant = reader(gateway, request).await?.merchant;
    let listing = Listing::read(gateway, &request.fields()?)?;
    let page = gateway.actions(&merchant).during(listing.recent_span(), listing.paging).await?;
    Ok(listing.answer(&page, view::action))
}
