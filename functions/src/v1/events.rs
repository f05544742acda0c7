//! Events: what webhooks carry, kept for 30 days.

use feiqian_shared::Gateway;
use feiqian_shared::model::{EventBatch, EventId, EventSubject, EventType, Order, PublishedEvent};
use futures_util::{StreamExt, TryStreamExt, future};
use serde_json::{Value, json};

use super::error::ApiError;
use super::expand::NOTHING;
use super::ids::{Id, Kind};
use super::list::PageRequest;
use super::objects::{OrderView, Site};
use super::params::{Names, Params};
use super::{ApiKey, form};
use crate::web::{Request, Response};

/// The version of Stripe's API whose objects ours follow.
pub(super) const API_VERSION: &str = "2026-12-16.endive";
const MAX_TYPES: usize = 20;
const PARALLEL_READS: usize = 16;
/// A filter may skip most events, so it reads whole pages of the index however small `limit` is.
const FILTERED_READ_AHEAD: usize = 200;

/// `GET /v1/events/{id}`
pub(crate) async fn retrieve(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(find(gateway, &key, request).await)
}

/// `GET /v1/events`
pub(crate) async fn list(gateway: &Gateway, key: ApiKey, request: &Request) -> Response {
    key.answer(page(gateway, &key, request).await)
}

async fn find(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Value, ApiError> {
    Params::new(&form::read(request)?).check(&Names::only(""))?;
    let (batch, index) = batch_of(gateway, key, Id::in_path(request)).await?;
    show(gateway, key, &batch, index).await
}

async fn page(gateway: &Gateway, key: &ApiKey, request: &Request) -> Result<Value, ApiError> {
    let members = form::read(request)?;
    let params = Params::new(&members);
    params.check(&Names::only(
        "created delivery_success ending_before limit starting_after type types",
    ))?;
    let (page, mut types) = (PageRequest::read(&params, Kind::Event)?, types(&params)?);
    let is_filtered = types.len() < EventType::ALL.len();
    types.retain(|kind| key.may_see(*kind));
    let is_delivered = params.boolean("delivery_success")?;
    let mut after = None;
    if let Some(id) = page.cursor_id() {
        let (batch, index) = batch_of(gateway, key, id).await?;
        after = Some((batch.at, batch.id_of(index).to_string()));
    }
    let mut cursor = page.cursor(after);
    if is_delivered.is_some() || is_filtered {
        cursor.wanted = cursor.wanted.max(FILTERED_READ_AHEAD);
    }
    let found = gateway.search(key.merchant()).listed_events(&types, &cursor).err_into();
    let shown =
        found.map_ok(|(batch, index)| async move { show(gateway, key, &batch, index).await });
    let wanted = shown.try_buffered(cursor.wanted.min(PARALLEL_READS)).try_filter(move |event| {
        future::ready(is_delivered.is_none_or(|wanted| wanted == (event["pending_webhooks"] == 0)))
    });
    page.page("/v1/events", wanted.boxed()).await
}

fn types(params: &Params<'_>) -> Result<Vec<EventType>, ApiError> {
    let mut patterns = params.texts("types", MAX_TYPES)?;
    if let Some(pattern) = params.text("type", 200)? {
        if !patterns.is_empty() {
            return Err(params.invalid("types", "cannot go with type"));
        }
        patterns.push(pattern);
    }
    let is_wanted =
        |kind: &EventType| patterns.is_empty() || patterns.iter().any(|it| kind.matches(it));
    Ok(EventType::ALL.iter().copied().filter(is_wanted).collect())
}

async fn batch_of(
    gateway: &Gateway,
    key: &ApiKey,
    id: Id<'_>,
) -> Result<(EventBatch, usize), ApiError> {
    let missing = || id.missing(Kind::Event);
    let event = Kind::Event.number_in(id.text).and_then(EventId::parse).ok_or_else(missing)?;
    let batch = gateway.events(key.merchant()).batch_of(&event).await?;
    let batch = batch.filter(|batch| batch.events.iter().all(|it| key.may_see(it.kind)));
    Ok((batch.ok_or_else(missing)?, event.index))
}

async fn show(
    gateway: &Gateway,
    key: &ApiKey,
    batch: &EventBatch,
    index: usize,
) -> Result<Value, ApiError> {
    let pending_webhooks = gateway.events(key.merchant()).pending_webhooks(batch, index).await?;
    event(key.site(), (batch, index), API_VERSION, pending_webhooks)
}

pub(super) fn event(
    site: &Site,
    (batch, index): (&EventBatch, usize),
    api_version: &str,
    pending_webhooks: usize,
) -> Result<Value, ApiError> {
    let id = Kind::Event.id(batch.id_of(index));
    let published = batch.events.get(index).ok_or_else(|| ApiError::no_such("event", &id, None))?;
    let object = match &batch.subject {
        EventSubject::Order(order) => object_in(site, order, published)?,
        EventSubject::Payout(payout) => site.payout(payout)?,
    };
    Ok(json!({
        "id": id,
        "object": Kind::Event.name(),
        "api_version": api_version,
        "created": batch.at.secs(),
        "data": { "object": object },
        "livemode": site.is_live,
        "pending_webhooks": pending_webhooks,
        "request": { "id": null, "idempotency_key": null },
        "type": published.kind,
    }))
}

fn object_in(site: &Site, order: &Order, event: &PublishedEvent) -> Result<Value, ApiError> {
    use EventType::*;
    let view = OrderView::new(site, order)?;
    match (event.kind, event.refund.as_ref().and_then(|number| order.refund(number))) {
        (CheckoutCompleted | CheckoutExpired, _) => view.object(Kind::Session, &NOTHING),
        (ChargeSucceeded | ChargeRefunded, _) => view.object(Kind::Charge, &NOTHING),
        (_, Some(refund)) => view.refund(refund, &NOTHING),
        (_, None) => view.object(Kind::Intent, &NOTHING),
    }
}
