//! `GET /ops/refunds`

use feiqian_shared::Gateway;
use feiqian_shared::model::RefundState;
use feiqian_shared::search::RefundFilter;

use super::listing::{self, Listing, named};
use super::{Answer, Reader, view};
use crate::web::Request;

pub(crate) async fn refunds(gateway: &Gateway, operator: Reader, request: &Request) -> Answer {
    let fields = request.fields()?;
    let (listing, state) = (Listing::read(gateway, &fields)?, named(&fields, "state")?);
    let scope = listing::scope(gateway, &operator.merchant, &fields).await?;
    // A suspended refund waits for as long as it takes, and must not drop out of sight.
    let span =
        if state == Some(RefundState::Waiting) { listing.span() } else { listing.span_for(&scope) };
    let states = state.into_iter().collect();
    let filter = RefundFilter { scope, number: None, states, requested: Some(span) };
    let page = gateway.search(&operator.merchant).refunds(&filter, listing.paging).await?;
    Ok(listing.answer(&page, |(order, refund)| view::refund(order, refund)))
}
