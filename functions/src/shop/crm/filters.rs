//! The parameters that the three searches share.

use std::ops::RangeInclusive;

use feiqian_shared::Gateway;
use feiqian_shared::books::search::{MAX_PAGE_SIZE, OrderFilter, Paging, Scope};
use feiqian_shared::model::{Api, MerchantId, OrderId, OrderStatus};
use feiqian_shared::time::{Day, Timestamp};

use crate::shop::look_up;
use crate::shop::reply::ShopError;
use crate::web::{Fields, InputError};

const DEFAULT_PAGE_SIZE: usize = 10;
const MAX_PAGE_NUMBER: usize = 1_000_000_000;

pub(super) const ORDER_STATES: [(&str, OrderStatus); 5] = [
    ("0", OrderStatus::Unpaid),
    ("1", OrderStatus::Paid),
    ("2", OrderStatus::Failed),
    ("3", OrderStatus::PaidTwice),
    ("4", OrderStatus::Closed),
];

pub(super) fn paging(fields: &Fields) -> Result<Paging, InputError> {
    let read = |name, least: u64, most: usize| {
        let number = fields.optional(name, |field| field.whole_number(least..=most as u64))?;
        Ok::<_, InputError>(number.and_then(|number| usize::try_from(number).ok()))
    };
    Ok(Paging {
        number: read("pageNo", 0, MAX_PAGE_NUMBER)?.unwrap_or(0),
        size: read("pageNum", 1, MAX_PAGE_SIZE)?.unwrap_or(DEFAULT_PAGE_SIZE),
    })
}

/// `None` when neither day is given.
pub(super) fn days(
    fields: &Fields,
    first: &str,
    last: &str,
) -> Result<Option<RangeInclusive<Timestamp>>, InputError> {
    let day = |name| fields.optional(name, |field| field.day());
    let (first, last) = (day(first)?, day(last)?);
    Ok(first.or(last).map(|_| Day::span(first, last)))
}

/// The shop's orders, narrowed by `userId` and `orderNo`.
pub(super) async fn scope(
    gateway: &Gateway,
    merchant: &MerchantId,
    fields: &Fields,
) -> Result<Scope, ShopError> {
    let user = fields.optional("userId", |field| field.identifier(64))?;
    let mut scope = Scope { api: Some(Api::Shop), ids: None, user };
    if let Some(code) = fields.optional_text("orderNo", 64)? {
        scope.only(look_up(gateway, merchant, code.trim()).await?.map(|order| order.id.clone()));
    }
    Ok(scope)
}

/// Reads a trade or refund number and narrows the scope to its order. Any other text matches
/// nothing.
pub(super) fn number<N>(
    fields: &Fields,
    name: &str,
    parse: fn(&str) -> Option<N>,
    scope: &mut Scope,
    order: fn(&N) -> OrderId,
) -> Result<Option<N>, InputError> {
    let Some(text) = fields.optional_text(name, 64)? else { return Ok(None) };
    let number = parse(text.trim());
    scope.only(number.as_ref().map(order));
    Ok(number)
}

pub(super) fn orders(fields: &Fields, scope: Scope) -> Result<OrderFilter, InputError> {
    Ok(OrderFilter {
        scope,
        standing: fields.optional("orderState", |field| field.one_of(&ORDER_STATES))?,
        created: days(fields, "startOrderTime", "endOrderTime")?,
        ..OrderFilter::default()
    })
}
