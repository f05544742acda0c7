//! Reading the shards of a list as one sorted stream.

use std::ops::RangeInclusive;

use futures_util::future::try_join_all;
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};

use super::{Index, IndexRow, Store};
use crate::error::{Error, Result};
use crate::time::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SortOrder {
    NewestFirst,
    OldestFirst,
}

struct Shard {
    next: Option<IndexRow>,
    rest: BoxStream<'static, Result<IndexRow>>,
}

impl Store {
    /// Sorted by time and then by key. It reads `page_items` rows of a shard at a time.
    pub(crate) fn list_sorted(
        &self,
        partitions: Vec<String>,
        span: &RangeInclusive<Timestamp>,
        sort_order: SortOrder,
        page_items: usize,
    ) -> BoxStream<'static, Result<IndexRow>> {
        let page_items = page_items.try_into().unwrap_or(i32::MAX);
        let open = |name| {
            Shard::open(self.list_in_pages_of(
                page_items,
                Index::List,
                name,
                span.clone(),
                sort_order,
            ))
        };
        let groups = move |shards| {
            stream::try_unfold(shards, move |mut shards: Vec<Shard>| async move {
                let rows = take_next_moment(&mut shards, sort_order).await?;
                Ok::<_, Error>((!rows.is_empty()).then_some((rows, shards)))
            })
        };
        let opened = stream::once(try_join_all(Vec::from_iter(partitions.into_iter().map(open))));
        let groups = opened.map_ok(groups).try_flatten();
        groups.map_ok(|rows| stream::iter(rows.into_iter().map(Ok))).try_flatten().boxed()
    }
}

impl Shard {
    async fn open(mut rest: BoxStream<'static, Result<IndexRow>>) -> Result<Shard> {
        Ok(Shard { next: rest.try_next().await?, rest })
    }
}

/// Takes all the rows of one moment, because an index gives those in no order.
async fn take_next_moment(shards: &mut [Shard], sort_order: SortOrder) -> Result<Vec<IndexRow>> {
    let heads = shards.iter().filter_map(|shard| Some(shard.next.as_ref()?.at));
    let moment = if sort_order == SortOrder::NewestFirst { heads.max() } else { heads.min() };
    let mut rows = Vec::new();
    for shard in shards {
        while let Some(row) = shard.next.take_if(|row| Some(row.at) == moment) {
            rows.push(row);
            shard.next = shard.rest.try_next().await?;
        }
    }
    rows.sort_by(|left, right| left.key.cmp(&right.key));
    if sort_order == SortOrder::NewestFirst {
        rows.reverse();
    }
    Ok(rows)
}
