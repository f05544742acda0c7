//! `GET /ops/actions`: who did what.

use feiqian_shared::Gateway;

use super::listing::{Listing, Part};
use super::{OpsResult, Reader, view};
use crate::web::Request;

pub(crate) async fn actions(gateway: &Gateway, operator: Reader, request: &Request) -> OpsResult {
    let listing = Listing::read(gateway, &operator, request)?;
    let (merchant, span) = (&operator.merchant, listing.recent_span());
    Ok(match &listing.part {
        Part::Slice(it) => {
            listing.slice(&gateway.search(merchant).action_slice(span, it).await?, view::action)
        }
        Part::Page(it) => {
            listing.page(&gateway.actions(merchant).during(span, *it).await?, view::action)
        }
    })
}
