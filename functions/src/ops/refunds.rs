//! `GET /ops/refunds`

use feiqian_shared::Gateway;
use feiqian_shared::books::search::RefundFilter;
use feiqian_shared::model::RefundState;

use super::listing::{self, Listing, named};
use super::{OpsResult, Reader, view};
use crate::web::Request;

pub(crate) async fn refunds(gateway: &Gateway, operator: Reader, request: &Request) -> OpsResult {
    let fields = request.fields()?;
    let (listing, state) = (Listing::read(gateway, &fields)?, named(&fields, "state")?);
    let scope = listing::scope(gateway, &operator.merchant, &fields).await?;
    // A suspended refund can wait indefinitely, so waiting refunds are listed however old they are.
    let span =
        if state == Some(RefundState::Waiting) { listing.span() } else { listing.span_for(&scope) };
    let states = state.into_iter().collect();
    let filter = RefundFilter { scope, number: None, states, requested: Some(span) };
    let page = gateway.search(&operator.merchant).refunds(&filter, listing.paging).await?;
    Ok(listing.reply(&page, |(order, refund)| view::refund(order, refund)))
}
