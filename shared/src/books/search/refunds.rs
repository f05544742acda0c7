//! Searching refunds.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use futures_util::{StreamExt, TryStreamExt};

use super::{Page, Paging, Scope, Search};
use crate::error::Result;
use crate::model::{Order, OrderId, Refund, RefundNo, RefundState, RefundSummary};
use crate::store::layout::{Flag, List};
use crate::store::{Index, PageCollector};
use crate::time::Timestamp;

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
