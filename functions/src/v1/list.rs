//! What all lists share: the cursor, the filter on `created`, and the page.

use std::ops::RangeInclusive;
use std::time::Duration;

use feiqian_shared::Gateway;
use feiqian_shared::books::search::{Cursor, CursorPosition, SortOrder};
use feiqian_shared::model::{Collection, Order};
use feiqian_shared::time::Timestamp;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt, future};
use serde_json::{Value, json};

use super::ApiKey;
use super::error::ApiError;
use super::expand::{Expand, Shape};
use super::ids::{Id, Kind};
use super::objects::OrderView;
use super::params::{Names, Params};

const DEFAULT_LIMIT: u64 = 10;
const MAX_LIMIT: u64 = 100;
/// A page of very large objects ends early, far below Lambda's limit on a reply.
const MAX_PAGE_BYTES: usize = 1 << 20;
pub(super) const MAX_ID_CHARS: usize = 200;

/// A request for one page.
pub(super) struct PageRequest {
    pub(super) limit: usize,
    pub(super) expand: Expand,
    pub(super) sort_order: SortOrder,
    /// The parameter that gave the cursor, and the id in it.
    from: Option<(&'static str, String)>,
    created: RangeInclusive<Timestamp>,
}

impl PageRequest {
    pub(super) fn read(params: &Params<'_>, kind: Kind) -> Result<PageRequest, ApiError> {
        let cursor =
            |name| Ok::<_, ApiError>(params.text(name, MAX_ID_CHARS)?.map(|id| (name, id)));
        let (from, sort_order) = match (cursor("starting_after")?, cursor("ending_before")?) {
            (Some(_), Some(_)) => {
                return Err(params.invalid("ending_before", "cannot go with starting_after"));
            }
            (None, Some(before)) => (Some(before), SortOrder::OldestFirst),
            (after, None) => (after, SortOrder::NewestFirst),
        };
        let limit = params.integer("limit", 1..=MAX_LIMIT)?.unwrap_or(DEFAULT_LIMIT);
        Ok(PageRequest {
            limit: limit.try_into().unwrap_or(1),
            expand: Expand::read(params, Shape::List(kind))?,
            sort_order,
            from,
            created: created(params)?,
        })
    }

    pub(super) fn cursor_id(&self) -> Option<Id<'_>> {
        self.from.as_ref().map(|(param, id)| Id::in_param(param, id))
    }

    /// `after` is the position of the object that [`PageRequest::cursor_id`] names.
    pub(super) fn cursor(&self, after: Option<CursorPosition>) -> Cursor {
        Cursor {
            span: self.created.clone(),
            after,
            sort_order: self.sort_order,
            wanted: self.limit + 1,
        }
    }

    /// Takes a page of `objects`, which lead away from the cursor.
    pub(super) async fn page(
        &self,
        url: &str,
        mut objects: BoxStream<'_, Result<Value, ApiError>>,
    ) -> Result<Value, ApiError> {
        let (mut data, mut bytes) = (Vec::new(), 0);
        let has_more = loop {
            match objects.try_next().await? {
                Some(_) if data.len() == self.limit || bytes > MAX_PAGE_BYTES => break true,
                Some(object) => {
                    bytes += object.to_string().len();
                    data.push(object);
                }
                None => break false,
            }
        };
        if self.sort_order == SortOrder::OldestFirst {
            data.reverse();
        }
        Ok(list_object(url, data, has_more))
    }
}

pub(super) fn list_object(url: &str, data: Vec<Value>, has_more: bool) -> Value {
    json!({ "object": "list", "url": url, "has_more": has_more, "data": data })
}

/// A page of sessions, intents or charges. The filter `payment_intent` narrows it to one order.
pub(super) async fn orders(
    gateway: &Gateway,
    key: &ApiKey,
    params: &Params<'_>,
    (kind, url): (Kind, &str),
    collection: Collection,
) -> Result<Value, ApiError> {
    let request = PageRequest::read(params, kind)?;
    let position = |order: &Order| Some((order.listed_at(collection)?, order.id.to_string()));
    let mut after = None;
    if let Some(id) = request.cursor_id() {
        let order = id.order(gateway, key, kind).await?;
        // A session keeps its place when its status no longer fits the filter.
        after = position(&order).or(Some((order.created_at, order.id.to_string())));
    }
    let cursor = request.cursor(after);
    let found = match params.text("payment_intent", MAX_ID_CHARS)? {
        Some(id) => {
            let order =
                Id::in_param("payment_intent", &id).order(gateway, key, Kind::Intent).await?;
            let is_listed = position(&order).is_some_and(|it| cursor.admits(&it));
            stream::iter(is_listed.then(|| Ok(order.into_inner()))).boxed()
        }
        None => gateway.search(key.merchant()).listed_orders(collection, &cursor),
    };
    let expand = request.expand.within("data");
    let show = |order: Order| OrderView::new(key.site(), &order)?.object(kind, expand);
    request.page(url, found.err_into().and_then(|order| future::ready(show(order))).boxed()).await
}

fn created(params: &Params<'_>) -> Result<RangeInclusive<Timestamp>, ApiError> {
    let (second, tick) = (Duration::from_secs(1), Duration::from_millis(1));
    if !params.is_object("created") {
        return Ok(params.time("created")?.map_or(Timestamp::ALL, |at| at..=at + second - tick));
    }
    let bounds = params.object("created")?;
    bounds.check(&Names::only("gt gte lt lte"))?;
    let start = bounds.time("gt")?.map(|at| at + second).max(bounds.time("gte")?);
    let ends = [bounds.time("lt")?, bounds.time("lte")?.map(|at| at + second)];
    let end = ends.into_iter().flatten().min().map(|end| end - tick);
    Ok(start.unwrap_or_default()..=end.unwrap_or(*Timestamp::ALL.end()))
}
