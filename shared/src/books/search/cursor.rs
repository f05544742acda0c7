//! Lists that page by cursor. They count nothing, so a page costs the same on books of any size.

use std::ops::RangeInclusive;

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt, future};

use super::Search;
use crate::error::Result;
use crate::model::{
    Api, Collection, EVENT_LIFETIME, EventBatch, EventId, EventType, Order, Refund,
};
use crate::store::layout::{self, List};
use crate::store::{IndexRow, Key, PARALLEL_READS, Record, SortOrder};
use crate::time::Timestamp;

/// An item's place in a list: its time, and its number to break ties.
pub type CursorPosition = (Timestamp, String);

/// Which part of a list to read, and in which direction.
#[derive(Clone, Debug)]
pub struct Cursor {
    pub span: RangeInclusive<Timestamp>,
    /// Reading begins with the item that follows this one.
    pub after: Option<CursorPosition>,
    pub sort_order: SortOrder,
    /// How many items the caller expects to take, which decides how far to read ahead.
    pub wanted: usize,
}

impl Cursor {
    pub fn admits(&self, position: &CursorPosition) -> bool {
        let follows = |after: &CursorPosition| match self.sort_order {
            SortOrder::NewestFirst => position < after,
            SortOrder::OldestFirst => position > after,
        };
        self.span.contains(&position.0) && self.after.as_ref().is_none_or(follows)
    }

    fn remaining_span(&self) -> RangeInclusive<Timestamp> {
        let (start, end) = self.span.clone().into_inner();
        match (&self.after, self.sort_order) {
            (Some((at, _)), SortOrder::NewestFirst) => start..=end.min(*at),
            (Some((at, _)), SortOrder::OldestFirst) => start.max(*at)..=end,
            (None, _) => start..=end,
        }
    }
}

impl<'a> Search<'a> {
    pub fn listed_orders(
        &self,
        collection: Collection,
        cursor: &'a Cursor,
    ) -> BoxStream<'a, Result<Order>> {
        let keys = self.rows(List::Collection(collection), cursor).try_filter_map(move |row| {
            let id = row.key.order().filter(|id| cursor.admits(&(row.at, id.to_string())));
            future::ok(id.map(|id| (layout::order_key(&id), ())))
        });
        // The index lags, so a checkout may have left the list that still shows it.
        let is_listed =
            move |(order, ()): (Order, ())| future::ok(order.listed_at(collection).map(|_| order));
        self.read_each(keys.boxed(), cursor).try_filter_map(is_listed).boxed()
    }

    pub fn listed_refunds(
        &self,
        api: Api,
        cursor: &'a Cursor,
    ) -> BoxStream<'a, Result<(Order, Refund)>> {
        let keys = self.rows(List::Refunds(api), cursor).try_filter_map(move |row| {
            let number = row.key.refund().filter(|it| cursor.admits(&(row.at, it.to_string())));
            future::ok(number.map(|number| (layout::order_key(&number.order()), number)))
        });
        let found = self.read_each::<Order, _>(keys.boxed(), cursor);
        let with_refund = found.try_filter_map(|(order, number)| {
            future::ok(order.refund(&number).cloned().map(|refund| (order, refund)))
        });
        with_refund.boxed()
    }

    /// The events of these types, each as its batch and its place in it.
    pub fn listed_events(
        &self,
        types: &'a [EventType],
        cursor: &'a Cursor,
    ) -> BoxStream<'a, Result<(EventBatch, usize)>> {
        if types.is_empty() {
            return stream::empty().boxed();
        }
        let oldest = self.gateway.world.now() - EVENT_LIFETIME;
        let kept = Cursor {
            span: oldest.max(*cursor.span.start())..=*cursor.span.end(),
            ..cursor.clone()
        };
        let keys = self
            .rows(List::Events, &kept)
            .and_then(move |row| future::ready(events_in(&row, types, cursor)))
            .map_ok(|keys| stream::iter(keys.into_iter().map(Ok)))
            .try_flatten();
        self.read_each(keys.boxed(), cursor)
    }

    pub(super) fn rows(&self, list: List, cursor: &Cursor) -> BoxStream<'static, Result<IndexRow>> {
        let partitions = list.partitions(self.merchant);
        // The cursor's own row comes first, and the merge looks one row ahead.
        let page_items = cursor.wanted + 2;
        self.gateway.store.list_sorted(
            partitions,
            &cursor.remaining_span(),
            cursor.sort_order,
            page_items,
        )
    }

    /// Reads each key's record, in order, and passes on what came with the key.
    pub(super) fn read_each<T: Record + Send + 'a, Extra: Send + 'a>(
        &self,
        keys: BoxStream<'a, Result<(Key, Extra)>>,
        cursor: &Cursor,
    ) -> BoxStream<'a, Result<(T, Extra)>> {
        let store = &self.gateway.store;
        let reads = keys.map_ok(move |(key, extra)| async move {
            let found = store.get_each::<T>(vec![key]).try_next().await?;
            Ok(found.map(|record| (record.into_inner(), extra)))
        });
        reads
            .try_buffered(cursor.wanted.clamp(1, PARALLEL_READS))
            .try_filter_map(future::ok)
            .boxed()
    }
}

/// The wanted events of the batch that `row` lists, in the cursor's order.
fn events_in(row: &IndexRow, types: &[EventType], cursor: &Cursor) -> Result<Vec<(Key, usize)>> {
    let Some((order, batch)) = row.key.order().zip(row.key.event_batch()) else {
        return Ok(Vec::new());
    };
    let kinds: Vec<EventType> = row.summary()?.unwrap_or_default();
    let wanted = kinds.iter().enumerate().filter(|(index, kind)| {
        let id = EventId { order: order.clone(), batch, index: *index };
        types.contains(kind) && cursor.admits(&(row.at, id.to_string()))
    });
    let mut found = Vec::from_iter(wanted.map(|(index, _)| (row.key.clone(), index)));
    if cursor.sort_order == SortOrder::NewestFirst {
        found.reverse();
    }
    Ok(found)
}
