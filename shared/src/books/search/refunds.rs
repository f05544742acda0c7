//! Searching refunds.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use futures_util::{StreamExt, TryStreamExt};

use super::{Page, Paging, Scope, Search, Slice, Slicing, order_ids};
use crate::error::Result;
use crate::model::{Order, OrderId, Refund, RefundNo, RefundState, RefundSummary};
use crate::store::layout::{self, Flag, List};
use crate::store::{Index, IndexRow, Key, PageCollector, Source};
use crate::time::Timestamp;

/// No index lists a user's refunds. For a slice they are taken from the user's orders if there are
/// no more than this, and otherwise picked out of all refunds.
const MAX_USER_ORDERS: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct RefundFilter {
    pub scope: Scope,
    pub number: Option<RefundNo>,
    /// Any of these. Empty for all.
    pub states: Vec<RefundState>,
    pub requested: Option<RangeInclusive<Timestamp>>,
}

impl RefundFilter {
    fn admits(&self, number: &RefundNo, requested_at: Timestamp, state: RefundState) -> bool {
        self.number.as_ref().is_none_or(|wanted| wanted == number)
            && self.requested.as_ref().is_none_or(|span| span.contains(&requested_at))
            && (self.states.is_empty() || self.states.contains(&state))
    }

    fn admits_whole(&self, order: &Order, refund: &Refund) -> bool {
        self.scope.admits(order) && self.admits(&refund.number, refund.requested_at, refund.state)
    }
}

impl Search<'_> {
    /// The oldest of the refunds that failed after their callers were told "accepted".
    pub async fn failed_refunds(&self, limit: usize) -> Result<Vec<(Order, Refund)>> {
        let partition = Flag::FailedRefunds.partition(self.merchant);
        let listed = self.gateway.store.list(Index::Flag, partition, Timestamp::ALL).take(limit);
        let rows: Vec<_> = listed.try_collect().await?;
        let numbers: Vec<RefundNo> = rows.iter().filter_map(|row| row.key.refund()).collect();
        let mut found = self.load_refunds(&numbers).await?;
        found.retain(|(_, refund)| refund.needs_attention);
        Ok(found)
    }

    pub async fn refunds(
        &self,
        filter: &RefundFilter,
        paging: Paging,
    ) -> Result<Page<(Order, Refund)>> {
        let mut newest = PageCollector::new(paging);
        let mut offer = |number: RefundNo, at, state| {
            if filter.admits(&number, at, state) {
                newest.add(at, number);
            }
        };
        let mut scope = filter.scope.clone();
        if let Some(number) = &filter.number {
            scope.only(Some(number.order()));
        }
        if let Some(ids) = self.ids_in(&scope).await? {
            let mut orders = self.load(ids);
            while let Some(order) = orders.try_next().await? {
                for refund in order.refunds.iter().filter(|_| scope.admits(&order)) {
                    offer(refund.number.clone(), refund.requested_at, refund.state);
                }
            }
        } else {
            let span = filter.requested.clone().unwrap_or(Timestamp::ALL);
            let mut rows = if filter.states == [RefundState::Waiting] && scope.api.is_none() {
                let waiting = Flag::WaitingRefunds.partition(self.merchant);
                self.gateway.store.list(Index::Flag, waiting, span)
            } else {
                self.list(List::Refunds, &scope, span)
            };
            while let Some(row) = rows.try_next().await? {
                if let Some((number, RefundSummary { state, .. })) =
                    row.key.refund().zip(row.summary()?)
                {
                    offer(number, row.at, state);
                }
            }
        }

        let Page { items, total } = newest.page();
        Ok(Page { items: self.load_refunds(&items).await?, total })
    }

    pub async fn refund_slice(
        &self,
        filter: &RefundFilter,
        slicing: &Slicing,
    ) -> Result<Slice<(Order, Refund)>> {
        if let Some(ids) = self.few_ids_in(&filter.scope).await? {
            let orders: Vec<Order> = self.load(ids).try_collect().await?;
            let all =
                orders.iter().flat_map(|order| order.refunds.iter().map(move |it| (order, it)));
            let wanted = all.filter(|(order, refund)| filter.admits_whole(order, refund));
            let placed = wanted
                .map(|(order, it)| (it.requested_at, layout::refund_key(&it.number), (order, it)));
            let Slice { items, next } = slicing.cut(placed.collect());
            let items = items.into_iter().map(|(order, refund)| (order.clone(), refund.clone()));
            return Ok(Slice { items: items.collect(), next });
        }
        let (index, partitions) = if filter.states == [RefundState::Waiting] {
            (Index::Flag, vec![Flag::WaitingRefunds.partition(self.merchant)])
        } else {
            (Index::List, self.partitions(List::Refunds, &filter.scope))
        };
        let span = filter.requested.clone().unwrap_or(Timestamp::ALL);
        let is_match = |row: &IndexRow| {
            let found = row.key.refund().zip(row.summary::<RefundSummary>()?);
            Ok(found.is_some_and(|(number, it)| filter.admits(&number, row.at, it.state)))
        };
        let keys =
            self.gateway.store.slice(Source { index, partitions, span }, slicing, is_match).await?;
        let numbers: Vec<RefundNo> = keys.items.iter().filter_map(Key::refund).collect();
        let mut items = self.load_refunds(&numbers).await?;
        items.retain(|(order, refund)| filter.admits_whole(order, refund));
        Ok(Slice { items, next: keys.next })
    }

    /// As `ids_in`, but `None` also for a user who has many orders.
    async fn few_ids_in(&self, scope: &Scope) -> Result<Option<BTreeSet<OrderId>>> {
        let (None, Some(user)) = (&scope.ids, &scope.user) else { return Ok(scope.ids.clone()) };
        let partition = layout::user_partition(self.merchant, user);
        let listed = self.gateway.store.list(Index::Owner, partition, Timestamp::ALL);
        let ids = order_ids(listed.take(MAX_USER_ORDERS + 1).boxed()).await?;
        Ok(Some(ids).filter(|ids| ids.len() <= MAX_USER_ORDERS))
    }

    async fn load_refunds(&self, numbers: &[RefundNo]) -> Result<Vec<(Order, Refund)>> {
        let ids: BTreeSet<OrderId> = numbers.iter().map(RefundNo::order).collect();
        let orders: Vec<Order> = self.load(ids).try_collect().await?;
        let found = numbers.iter().filter_map(|number| {
            orders
                .iter()
                .find_map(|order| order.refund(number).map(|it| (order.clone(), it.clone())))
        });
        Ok(found.collect())
    }
}
