//! Paging: counting every match, while keeping only as many as one page needs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;

use super::{IndexRow, Key};
use crate::error::Result;
use crate::time::Timestamp;

pub const MAX_PAGE_SIZE: usize = 200;

#[derive(Clone, Copy, Debug)]
pub struct Paging {
    /// From 0.
    pub number: usize,
    pub size: usize,
}

#[derive(Clone, Debug)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Over all pages.
    pub total: u64,
}

/// Collects matches in any order into a page, newest first. Ties are broken by value, so that pages
/// never overlap.
pub(crate) struct PageCollector<T> {
    paging: Paging,
    kept: BinaryHeap<Reverse<(Timestamp, T)>>,
    total: u64,
}

impl PageCollector<Key> {
    /// One page of all that an index lists.
    pub(crate) async fn keys(
        mut listed: BoxStream<'_, Result<IndexRow>>,
        paging: Paging,
    ) -> Result<Page<Key>> {
        let mut newest = PageCollector::new(paging);
        while let Some(IndexRow { at, key, .. }) = listed.try_next().await? {
            newest.add(at, key);
        }
        Ok(newest.page())
    }
}

impl<T: Ord> PageCollector<T> {
    pub(crate) fn new(paging: Paging) -> PageCollector<T> {
        PageCollector { paging, kept: BinaryHeap::new(), total: 0 }
    }

    pub(crate) fn add(&mut self, at: Timestamp, item: T) {
        self.total += 1;
        self.kept.push(Reverse((at, item)));
        if self.kept.len() > self.skipped().saturating_add(self.paging.size) {
            self.kept.pop();
        }
    }

    pub(crate) fn page(self) -> Page<T> {
        let skipped = self.skipped();
        let sorted = self.kept.into_sorted_vec().into_iter();
        Page {
            items: sorted.skip(skipped).map(|Reverse((_, item))| item).collect(),
            total: self.total,
        }
    }

    fn skipped(&self) -> usize {
        self.paging.number.saturating_mul(self.paging.size)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_are_cut_newest_first_whatever_the_order_of_arrival() {
        for (number, expected) in [(0, vec![5, 4]), (1, vec![3, 2]), (2, vec![1]), (9, vec![])] {
            let mut newest = PageCollector::new(Paging { number, size: 2 });
            for (millis, item) in [(20, 3), (10, 1), (30, 5), (20, 2), (20, 4)] {
                newest.add(Timestamp::from_millis(millis), item);
            }
            let page = newest.page();
            assert_eq!((page.items, page.total), (expected, 5));
        }
    }
}
