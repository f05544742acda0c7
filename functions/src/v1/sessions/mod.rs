//! Checkout sessions: orders that are paid on the hosted page.

mod create;
mod lines;

use feiqian_shared::Gateway;
use feiqian_shared::books::search::SortOrder;
use feiqian_shared::model::{Collection, OrderState};
use futures_util::{StreamExt, stream};
use serde_json::Value;

use super::error::ApiError;
use super::expand::{Expand, Shape};
use super::idempotency::{Operation, Run, post};
use super::ids::{Id, Kind};
use super::list::PageRequest;
use super::objects::{self, OrderView};
use super::params::{Names, Params};
use super::{ApiKey, form};
use crate::web::{Request, Response};

const STATUSES: [(&str, Collection); 3] = [
    ("open", Collection::OpenCheckouts),
    ("complete", Collection::PaidCheckouts),
    ("expired", Collection::ExpiredCheckouts),
];

/// `POST /v1/checkout/sessions`
pub(crate) async fn create(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    post::<create::Create>(gateway, &key, request).await
}

/// `POST /v1/checkout/sessions/{id}/expire`
pub(crate) async fn expire(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    post::<Expire>(gateway, &key, request).await
}

/// `GET /v1/checkout/sessions/{id}`
pub(crate) async fn retrieve(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(objects::retrieve(gateway, &key, request, Kind::Session).await)
}

/// `GET /v1/checkout/sessions`
pub(crate) async fn list(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(page(gateway, &key, request).await)
}

/// `GET /v1/checkout/sessions/{id}/line_items`
pub(crate) async fn line_items(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(page_of_lines(gateway, &key, request).await)
}

struct Expire;

impl Operation for Expire {
    async fn run(run: &Run<'_>) -> Result<Value, ApiError> {
        run.params.check(&Names::only("expand"))?;
        let expand = Expand::read(&run.params, Shape::Object(Kind::Session))?;
        let order = Id::in_path(run.request).order(run.gateway, run.key, Kind::Session).await?;
        let not_open = |status| {
            ApiError::invalid_request(format!(
                "Only an open session can be expired, and this one is {status}."
            ))
        };
        if matches!(order.state, OrderState::Closed { .. }) && !run.is_retry {
            return Err(not_open("expired"));
        }
        let order = run.orders.close(order).await?;
        if order.is_paid() {
            return Err(not_open("complete"));
        }
        OrderView::new(run.key.site(), &order)?.object(Kind::Session, &expand)
    }
}

async fn page(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    params.check(&Names {
        unsupported: "customer customer_account customer_details payment_link subscription",
        ..Names::only("created ending_before expand limit payment_intent starting_after status")
    })?;
    let collection = params.one_of("status", &STATUSES)?.unwrap_or(Collection::Checkouts);
    super::list::orders(gateway, key, &params, (Kind::Session, "/v1/checkout/sessions"), collection)
        .await
}

/// The lines are listed in the order in which they were given.
async fn page_of_lines(
    gateway: &Gateway,
    key: &ApiKey,
    request: &Request,
) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    params.check(&Names::only("ending_before expand limit starting_after"))?;
    let page = PageRequest::read(&params, Kind::LineItem)?;
    let order = Id::in_path(request).order(gateway, key, Kind::Session).await?;
    let view = OrderView::new(key.site(), &order)?;
    let mut items = view.line_items(page.expand.within("data"));
    if page.sort_order == SortOrder::OldestFirst {
        items.reverse();
    }
    if let Some(id) = page.cursor_id() {
        let place = items.iter().position(|item| item["id"] == id.text);
        items.drain(..=place.ok_or_else(|| id.missing(Kind::LineItem))?);
    }
    page.page(&view.line_items_url(), stream::iter(items).map(Ok).boxed()).await
}
