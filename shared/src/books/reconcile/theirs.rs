//! A run's second stage: each row of the bill against the order that its number leads to.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::try_join_all;

use super::comparing::{Comparer, Comparison, Item};
use super::run::Stage;
use super::worker::{Interruption, STEP, Worker};
use super::{DifferenceKind, Movement, StoredBill};
use crate::channels::bills::{PAGE_ROWS, Row, RowKind};
use crate::error::Result;
use crate::model::rules::RefundEvidence;
use crate::model::{
    Attempt, Order, OrderId, Refund, RefundNo, RefundProgress, RefundState, TradeNo, TradeState,
};
use crate::store::layout::order_key;
use crate::store::{Position, Stored};

impl Worker<'_> {
    pub(super) async fn compare_theirs(
        &mut self,
        bill: StoredBill,
        rows_done: usize,
    ) -> Result<(), Interruption> {
        for number in (0..bill.page_count).skip(rows_done / PAGE_ROWS) {
            let page = self.reconciliation().page(&bill, number).await?;
            let first = number as usize * PAGE_ROWS;
            let mut done = rows_done.max(first);
            let rows = page.get(done - first..).unwrap_or_default();
            let orders = self.orders_of(rows).await?;
            let channel = self.run.channel;
            let find = |row: &Row| {
                let (trade, order) =
                    row.trade().and_then(|it| Some((it.clone(), orders.get(&it.order())?)))?;
                Some((order, order.attempt(&trade).filter(|it| it.trade.channel == channel)?))
            };
            if self.run.account.is_none() {
                let mut known = rows.iter().filter_map(find);
                self.run.account =
                    known.find_map(|(_, attempt)| attempt.trade.context.account.clone());
            }
            let account = self.account().await?;
            let is_here = |attempt: &Attempt| {
                let accounts = account.as_ref().zip(attempt.trade.context.account.as_ref());
                accounts.is_none_or(|(account, id)| account.bill_covers(id))
            };
            // The merchant's direct bill may also list what it took through a provider, or the reverse.
            // Such a row is compared in the bill of its own account.
            let is_elsewhere = |row: &Row| {
                find(row).is_some_and(|(_, attempt)| {
                    let accounts = account.as_ref().zip(attempt.trade.context.account.as_ref());
                    !is_here(attempt)
                        && accounts
                            .is_some_and(|(it, id)| it.id.merchant_number == id.merchant_number)
                })
            };
            let find = |row: &Row| find(row).filter(|(_, attempt)| is_here(attempt));
            // Trades that others make at a retired account are not differences of ours.
            let is_abandoned = account
                .as_ref()
                .and_then(|it| it.retired_at)
                .is_some_and(|at| at.day() < self.run.day);
            for step in rows.chunks(STEP) {
                let comparer = self.comparer();
                let ours: Vec<&Row> = step
                    .iter()
                    .filter(|row| find(row).is_some() || !(is_abandoned || is_elsewhere(row)))
                    .collect();
                let comparisons =
                    ours.iter().map(|row| comparer.row(row, find(row), bill.is_fetched()));
                let comparisons = try_join_all(comparisons).await?;
                self.record_results(&comparisons).await?;
                for row in ours.iter().filter(|row| !row.failed) {
                    self.run.progress.add(row.movement(), row.amount, row.fee);
                }
                done += step.len();
                self.checkpoint(Stage::Theirs { bill: bill.clone(), rows_done: done }).await?;
            }
        }
        self.checkpoint(Stage::Ours { bill, from: Position::default() }).await
    }

    /// Loads the rows' orders. Another merchant's order counts as missing.
    async fn orders_of(&self, rows: &[Row]) -> Result<BTreeMap<OrderId, Stored<Order>>> {
        let trades = rows.iter().filter_map(Row::trade);
        let keys: BTreeSet<_> = trades.map(|trade| order_key(&trade.order())).collect();
        let orders = self.gateway.store.get_many::<Order>(&Vec::from_iter(keys)).await?;
        let own = orders.into_iter().filter(|order| order.merchant == self.run.merchant);
        Ok(own.map(|order| (order.id.clone(), order)).collect())
    }
}

impl Row {
    fn trade(&self) -> Option<TradeNo> {
        match self.kind {
            RowKind::Refund => match &self.trade {
                Some(trade) => TradeNo::parse(trade),
                None => RefundNo::parse(&self.number).map(|refund| refund.trade()),
            },
            RowKind::Payment | RowKind::Reversal => TradeNo::parse(&self.number),
        }
    }

    fn movement(&self) -> Movement {
        if self.kind == RowKind::Payment { Movement::Payment } else { Movement::Refund }
    }
}

impl Comparer<'_> {
    /// Only a bill that `is_fetched` from the channel books a refund. Anyone can edit an upload.
    async fn row(
        &self,
        row: &Row,
        found: Option<(&Stored<Order>, &Attempt)>,
        is_fetched: bool,
    ) -> Result<Comparison> {
        let item = Item {
            movement: row.movement(),
            number: &row.number,
            order: found.map(|(order, _)| &order.id),
            ours: None,
            theirs: Some(row.amount),
        };
        match (found, row.kind) {
            _ if row.repeated => Ok(item.differs(DifferenceKind::Duplicate, "listed twice")),
            (None, _) if row.failed => Ok(Comparison::Ignored),
            (None, _) => Ok(item.missing_here("no order here has this number")),
            (Some((order, attempt)), RowKind::Payment) => self.payment(item, order, attempt).await,
            (Some((order, attempt)), RowKind::Refund) => match sent_refund(row, order, attempt) {
                Some(refund) => self.refund(item, row, order, refund).await,
                None if row.failed => Ok(Comparison::Ignored),
                None => self.outside_refund(item, row, (order, attempt), is_fetched).await,
            },
            (Some((order, attempt)), RowKind::Reversal) => match reversal(item, order, attempt) {
                Some(comparison) => Ok(comparison),
                None => self.outside_refund(item, row, (order, attempt), is_fetched).await,
            },
        }
    }

    /// A bill alone books nothing: a payment that we lack is taken from the channel's signed answer.
    async fn payment(
        &self,
        item: Item<'_>,
        order: &Stored<Order>,
        attempt: &Attempt,
    ) -> Result<Comparison> {
        if attempt.payment().is_some() {
            return Ok(self.booked(item, attempt));
        }
        let (order, answer) = self.orders.query(order.clone(), &attempt.trade.number).await?;
        let attempt = order.attempt(&attempt.trade.number).unwrap_or(attempt);
        match answer {
            _ if attempt.payment().is_some() => Ok(self.booked(item, attempt)),
            Ok(TradeState::Closed(_)) if attempt.reversing => Ok(Comparison::Ignored),
            Ok(TradeState::Paid(receipt)) => {
                Ok(Item { theirs: Some(receipt.total), ..item }.against(attempt.trade.amount))
            }
            Ok(_) => Ok(item.missing_here("when asked, the channel does not call it paid")),
            Err(error) => self.unanswered(item, error),
        }
    }

    /// The bill shows a refund as it stood when the day ended, so on a doubt the channel is asked.
    async fn refund(
        &self,
        item: Item<'_>,
        row: &Row,
        order: &Stored<Order>,
        known: &Refund,
    ) -> Result<Comparison> {
        // A restarted refund was sent under several numbers, and the row may be for any of them.
        let restarts = Refund::restarts_in(&row.number);
        let state = if restarts == known.restarts { known.state } else { RefundState::Failed };
        match (state, row.failed) {
            (RefundState::Succeeded, true)
            | (RefundState::Failed | RefundState::Waiting, false) => {}
            (_, true) => return Ok(Comparison::Ignored),
            (_, false) => return Ok(item.against(known.amount)),
        }
        let amount = if restarts == known.restarts { known.amount } else { row.amount };
        let as_billed = Refund { restarts, amount, by_reversal: false, ..known.clone() };
        match (self.orders.ask_about_refund(order, &as_billed).await?, row.failed) {
            (Ok(RefundProgress::Succeeded { .. }), true) => Ok(item.against(known.amount)),
            (Ok(RefundProgress::Succeeded { refund_id, refunded_at }), false) => {
                let number = row.number.clone();
                let evidence = RefundEvidence::Named { number, amount, refund_id, refunded_at };
                self.book(item, order, &known.number.trade(), &evidence).await
            }
            (Ok(RefundProgress::Closed), false) => Ok(Comparison::Ignored),
            (Ok(_), true) => Ok(item.missing_there(known.amount, "it failed at the channel")),
            (Ok(_), false) => Ok(item.missing_here("here this refund has failed")),
            (Err(error), _) => self.unanswered(item, error),
        }
    }
}
/// The refund of ours that a row is of, if we ever sent it.
fn sent_refund<'a>(row: &Row, order: &'a Order, attempt: &Attempt) -> Option<&'a Refund> {
    let number = RefundNo::parse(&row.number).filter(|it| it.trade() == attempt.trade.number)?;
    order.refund(&number).filter(|refund| refund.sent_at.is_some())
}

/// `None` if the reversal is not ours. A payment that was reversed before we learnt of it is in no
/// ledger, and neither is its reversal.
fn reversal(item: Item<'_>, order: &Order, attempt: &Attempt) -> Option<Comparison> {
    match order.live_refunds(&attempt.trade.number).find(|refund| refund.by_reversal) {
        Some(refund) => Some(item.against(refund.amount)),
        None => (attempt.reversing && attempt.payment().is_none()).then_some(Comparison::Ignored),
    }
}
