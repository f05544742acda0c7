//! Searching orders and their attempts.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use futures_util::{StreamExt, TryStreamExt, future};

use super::{Page, Paging, Scope, Search, Slice, Slicing, order_ids};
use crate::error::Result;
use crate::model::{Attempt, ChannelId, Order, OrderId, OrderStatus, OrderSummary, TradeNo};
use crate::store::layout::{self, List};
use crate::store::{Index, IndexRow, PageCollector, Record, Source};
use crate::time::Timestamp;

#[derive(Clone, Debug, Default)]
pub struct OrderFilter {
    pub scope: Scope,
    pub standing: Option<OrderStatus>,
    /// Any of the order's attempts is at this channel.
    pub channel: Option<ChannelId>,
    pub created: Option<RangeInclusive<Timestamp>>,
}

#[derive(Clone, Debug, Default)]
pub struct PaymentFilter {
    pub order: OrderFilter,
    pub number: Option<TradeNo>,
    pub paid: Option<bool>,
    /// When its payment was booked.
    pub booked: Option<RangeInclusive<Timestamp>>,
}

impl OrderFilter {
    fn admits(
        &self,
        created_at: Timestamp,
        OrderSummary { status, attempts }: &OrderSummary,
    ) -> bool {
        self.created.as_ref().is_none_or(|span| span.contains(&created_at))
            && self.standing.is_none_or(|wanted| wanted == *status)
            && self.channel.is_none_or(|wanted| attempts.iter().any(|it| it.channel == wanted))
    }
}

impl PaymentFilter {
    /// The span of booking times, if it is narrower than the span of creation times. Searching by
    /// it is dearer, because it loads every order that it finds.
    fn booked_if_narrower(&self) -> Option<&RangeInclusive<Timestamp>> {
        let length = |span: &RangeInclusive<Timestamp>| span.end().since(*span.start());
        let created = self.order.created.as_ref();
        self.booked.as_ref().filter(|booked| created.is_none_or(|it| length(booked) < length(it)))
    }

    fn admits(&self, booked_at: Option<Timestamp>) -> bool {
        self.paid.is_none_or(|paid| paid == booked_at.is_some())
            && self
                .booked
                .as_ref()
                .is_none_or(|span| booked_at.is_some_and(|it| span.contains(&it)))
    }
}

impl Search<'_> {
    pub async fn orders(&self, filter: &OrderFilter, paging: Paging) -> Result<Page<Order>> {
        let mut newest = PageCollector::new(paging);
        let ids = self.ids_in(&filter.scope).await?;
        self.visit(ids, filter, |id, created_at, _| newest.add(created_at, id)).await?;
        let Page { items, total } = newest.page();
        Ok(Page { items: self.load(items).try_collect().await?, total })
    }

    pub async fn order_slice(
        &self,
        filter: &OrderFilter,
        slicing: &Slicing,
    ) -> Result<Slice<Order>> {
        let scope = &filter.scope;
        let is_wanted = |order: &Order| {
            scope.admits(order) && filter.admits(order.created_at, &order.summary())
        };
        if let Some(ids) = &scope.ids {
            let orders: Vec<Order> = self.load(ids.clone()).try_collect().await?;
            let wanted = orders.into_iter().filter(is_wanted);
            return Ok(slicing.cut(wanted.map(|it| (it.created_at, it.key(), it)).collect()));
        }
        let span = filter.created.clone().unwrap_or(Timestamp::ALL);
        let mut slice = if let Some(user) = &scope.user {
            let partitions = vec![layout::user_partition(self.merchant, user)];
            self.record_slice(Source { index: Index::Owner, partitions, span }, slicing).await?
        } else {
            let partitions = self.partitions(List::Orders, scope);
            let source = Source { index: Index::List, partitions, span };
            let is_match =
                |row: &IndexRow| Ok(row.summary()?.is_some_and(|it| filter.admits(row.at, &it)));
            self.load_slice(self.gateway.store.slice(source, slicing, is_match).await?).await?
        };
        // The owner index holds no summaries, and the list's may lag.
        slice.items.retain(is_wanted);
        Ok(slice)
    }

    /// Attempts, paid or not, by when they began.
    pub async fn payments(
        &self,
        filter: &PaymentFilter,
        paging: Paging,
    ) -> Result<Page<(Order, Attempt)>> {
        let mut scope = filter.order.scope.clone();
        let mut only_position = None;
        if let Some(number) = &filter.number {
            let attempts = self.load([number.order()]).try_next().await?.map(|it| it.attempts);
            only_position = attempts.iter().flatten().position(|it| it.trade.number == *number);
            scope.only(only_position.map(|_| number.order()));
        }
        let ids = match (self.ids_in(&scope).await?, filter.booked_if_narrower()) {
            (None, Some(span)) => Some(self.moved_money_in(span.clone()).await?),
            (ids, _) => ids,
        };
        let mut newest = PageCollector::new(paging);
        let visit = |id: OrderId, _, summary: OrderSummary| {
            for (position, attempt) in summary.attempts.into_iter().enumerate() {
                if filter.admits(attempt.booked_at)
                    && only_position.is_none_or(|only| only == position)
                {
                    newest.add(attempt.created_at, (id.clone(), position));
                }
            }
        };
        self.visit(ids, &filter.order, visit).await?;

        let Page { items, total } = newest.page();
        let ids: BTreeSet<OrderId> = items.iter().map(|(id, _)| id.clone()).collect();
        let orders: Vec<Order> = self.load(ids).try_collect().await?;
        let items = items.into_iter().filter_map(|(id, position)| {
            let order = orders.iter().find(|order| order.id == id)?;
            Some((order.clone(), order.attempts.get(position)?.clone()))
        });
        Ok(Page { items: items.collect(), total })
    }

    /// Calls `visit` for each order that matches the filter, among `ids` or else in the lists.
    async fn visit(
        &self,
        ids: Option<BTreeSet<OrderId>>,
        filter: &OrderFilter,
        mut visit: impl FnMut(OrderId, Timestamp, OrderSummary),
    ) -> Result<()> {
        let scope = &filter.scope;
        let mut summaries = match ids {
            Some(ids) => self
                .load(ids)
                .try_filter(|order| future::ready(scope.admits(order)))
                .map_ok(|order| Some((order.id.clone(), order.created_at, order.summary())))
                .boxed(),
            None => self
                .list(List::Orders, scope, filter.created.clone().unwrap_or(Timestamp::ALL))
                .and_then(|listed| async move {
                    let found = listed.key.order().zip(listed.summary()?);
                    Ok(found.map(|(id, summary)| (id, listed.at, summary)))
                })
                .boxed(),
        };
        while let Some(found) = summaries.try_next().await? {
            if let Some((id, at, summary)) = found
                && filter.admits(at, &summary)
            {
                visit(id, at, summary);
            }
        }
        Ok(())
    }

    async fn moved_money_in(&self, span: RangeInclusive<Timestamp>) -> Result<BTreeSet<OrderId>> {
        let partitions = List::Movements.partitions(self.merchant);
        order_ids(self.gateway.store.list_all(Index::List, partitions, span)).await
    }
}
