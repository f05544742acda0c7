//! Reading a list newest first, a slice at a time, with the same work whatever the list's length.
//!
//! A list can have a hundred shards, most of them empty. So each shard is first asked for its share
//! of the slice, only those that may hold more of it are asked again, and a bookmark remembers which
//! have run out.

use std::ops::RangeInclusive;

use aws_sdk_dynamodb::operation::query::builders::QueryFluentBuilder;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};

use super::{Index, IndexRow, Key, PARALLEL_READS, SortOrder, Store};
use crate::error::{Error, Result};
use crate::time::Timestamp;

/// A slice ends after this many rows, however few of them match.
const MAX_EXAMINED: usize = 1000;

/// Where a slice ended. It means nothing in another list, or under other filters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bookmark {
    at: Timestamp,
    key: Key,
    /// The positions of the shards that may hold more. `None` for all.
    open_shards: Option<Vec<usize>>,
}

/// Which slice to read.
#[derive(Clone, Debug)]
pub struct Slicing {
    pub after: Option<Bookmark>,
    pub size: usize,
}

/// It can have few items, or none, and still not be the last.
#[derive(Clone, Debug)]
pub struct Slice<T> {
    pub items: Vec<T>,
    pub next: Option<Bookmark>,
}

/// The rows to slice: a span of time in some partitions of an index.
pub(crate) struct Source {
    pub(crate) index: Index,
    pub(crate) partitions: Vec<String>,
    pub(crate) span: RangeInclusive<Timestamp>,
}

struct Shard {
    position: usize,
    /// The query for its next rows, until it runs out.
    query: Option<QueryFluentBuilder>,
    read_count: usize,
    oldest_read: Option<Timestamp>,
}

struct Candidate {
    at: Timestamp,
    key: Key,
    shard: usize,
    is_match: bool,
}

impl Slicing {
    /// Slices items that are all at hand, each with the time and key that an index lists it by.
    pub(crate) fn cut<T>(&self, mut items: Vec<(Timestamp, Key, T)>) -> Slice<T> {
        items.retain(|(at, key, _)| self.admits(*at, key));
        items.sort_by(|left, right| (right.0, &right.1).cmp(&(left.0, &left.1)));
        let has_more = items.len() > self.size;
        items.truncate(self.size);
        let last = items.last().filter(|_| has_more);
        let next =
            last.map(|(at, key, _)| Bookmark { at: *at, key: key.clone(), open_shards: None });
        Slice { items: items.into_iter().map(|(_, _, item)| item).collect(), next }
    }

    fn admits(&self, at: Timestamp, key: &Key) -> bool {
        self.after.as_ref().is_none_or(|after| (at, key) < (after.at, &after.key))
    }

    /// The last candidate of the slice, if there are enough of them to end it.
    fn end<'a>(&self, candidates: &'a [Candidate]) -> Option<&'a Candidate> {
        let mut matches = candidates.iter().take(MAX_EXAMINED).filter(|it| it.is_match);
        matches.nth(self.size.saturating_sub(1)).or(candidates.get(MAX_EXAMINED - 1))
    }
}

impl Store {
    /// The keys of the next rows that `is_match`, by time and then by key.
    pub(crate) async fn slice(
        &self,
        source: Source,
        slicing: &Slicing,
        is_match: impl Fn(&IndexRow) -> Result<bool>,
    ) -> Result<Slice<Key>> {
        let index = source.index;
        let mut shards = self.open_shards(source, slicing.after.as_ref());
        // The bookmark's own row comes again, and one more row shows where the slice ends.
        let share = slicing.size / shards.len().max(1) + 2;
        let mut candidates: Vec<Candidate> = Vec::new();
        loop {
            let end = slicing.end(&candidates).map(|last| last.at);
            if !shards.iter().any(|shard| shard.may_hold_more_since(end)) {
                return Ok(finish(candidates, &shards, slicing));
            }
            let behind = shards.iter_mut().filter(|shard| shard.may_hold_more_since(end));
            let reads = Vec::from_iter(behind.map(|shard| shard.read(index, share)));

            let mut reads = stream::iter(reads).buffer_unordered(PARALLEL_READS);
            while let Some((shard, rows)) = reads.try_next().await? {
                for row in rows.into_iter().filter(|row| slicing.admits(row.at, &row.key)) {
                    let is_match = is_match(&row)?;
                    candidates.push(Candidate { at: row.at, key: row.key, shard, is_match });
                }
            }
            candidates.sort_by(|left, right| right.place().cmp(&left.place()));
        }
    }

    fn open_shards(&self, source: Source, after: Option<&Bookmark>) -> Vec<Shard> {
        let (start, end) = source.span.into_inner();
        let span = start..=after.map_or(end, |after| after.at.min(end));
        let open = after.and_then(|after| after.open_shards.as_ref());
        let partitions = source.partitions.into_iter().enumerate();
        partitions
            .filter(|(position, _)| !span.is_empty() && open.is_none_or(|it| it.contains(position)))
            .map(|(position, name)| Shard {
                position,
                query: Some(self.query_span(source.index, name, &span, SortOrder::NewestFirst)),
                read_count: 0,
                oldest_read: None,
            })
            .collect()
    }
}

impl Shard {
    /// An index gives the rows of one moment in no order, so a shard is read to beyond `moment`.
    fn may_hold_more_since(&self, moment: Option<Timestamp>) -> bool {
        let is_beyond = self.oldest_read.zip(moment).is_some_and(|(oldest, it)| oldest < it);
        self.query.is_some() && !is_beyond
    }

    /// Doubles what has been read of it, so that a few rounds do and at most half is wasted.
    async fn read(&mut self, index: Index, at_least: usize) -> Result<(usize, Vec<IndexRow>)> {
        let Some(query) = self.query.take() else { return Ok((self.position, Vec::new())) };
        let limit = self.read_count.max(at_least).try_into().unwrap_or(i32::MAX);
        let answer = Box::pin(query.clone().limit(limit).send()).await;
        let page = answer.map_err(|error| Error::aws("Query", &error))?;
        let rows = Vec::from_iter(page.items().iter().map(|item| IndexRow::of(index, item)));
        let next = page.last_evaluated_key.filter(|key| !key.is_empty());
        self.query = next.map(|key| query.set_exclusive_start_key(Some(key)));
        self.read_count += rows.len();
        self.oldest_read = rows.last().map(|row| row.at).or(self.oldest_read);
        Ok((self.position, rows))
    }
}

impl Candidate {
    fn place(&self) -> (Timestamp, &Key) {
        (self.at, &self.key)
    }
}

/// Cuts the slice, once no shard can hold an unread row that belongs in it.
fn finish(mut candidates: Vec<Candidate>, shards: &[Shard], slicing: &Slicing) -> Slice<Key> {
    let end = slicing.end(&candidates);
    let length = candidates.partition_point(|it| end.is_none_or(|last| it.place() >= last.place()));
    let rest = candidates.split_off(length);
    let is_open = |shard: &&Shard| {
        shard.query.is_some() || rest.iter().any(|it| it.is_match && it.shard == shard.position)
    };
    let open = Vec::from_iter(shards.iter().filter(is_open).map(|shard| shard.position));
    let last = candidates.last().filter(|_| !open.is_empty());
    let next = last.map(|it| Bookmark { at: it.at, key: it.key.clone(), open_shards: Some(open) });
    Slice {
        items: candidates.into_iter().filter(|it| it.is_match).map(|it| it.key).collect(),
        next,
    }
}
