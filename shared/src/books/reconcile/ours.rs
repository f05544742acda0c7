//! A run's third stage: what we booked that day and the bill lacks. Shouqianba has no bill, so for
//! it this is the whole comparison, made by query.

use std::ops::RangeInclusive;
use std::time::Duration;

use futures_util::future::try_join_all;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::comparing::{Comparer, Comparison, Item};
use super::run::Stage;
use super::worker::{Interruption, STEP, Worker};
use super::{Movement, StoredBill};
use crate::channels::bills::RowKind;
use crate::error::Result;
use crate::merchants::ChannelAccount;
use crate::model::{
    Api, Attempt, ChannelError, ChannelId, Ending, EntryKind, MovementSummary, Order, OrderSummary,
    Refund, RefundNo, RefundProgress, RefundState, TradeNo, TradeState,
};
use crate::money::Fen;
use crate::store::layout::{List, ORDER};
use crate::store::{IndexRow, Position, Stored};
use crate::time::Timestamp;

/// This near midnight, a channel may date a trade on either day.
const MIDNIGHT_MARGIN: Duration = Duration::from_mins(5);
const PARALLEL_PAGES: usize = 8;
const NOT_BILLED: &str = "the bill does not list it";

/// The sorted fingerprints of a bill's rows: 8 MB for a million.
struct Billed(Vec<u64>);

impl Billed {
    fn has(&self, kind: RowKind, number: &str) -> bool {
        self.0.binary_search(&kind.fingerprint(number)).is_ok()
    }

    /// A reversal's row may be the only one that WeChat gives its payment.
    fn has_payment(&self, trade: &str) -> bool {
        self.has(RowKind::Payment, trade) || self.has(RowKind::Reversal, trade)
    }
}

impl Worker<'_> {
    pub(super) async fn compare_ours(
        &mut self,
        bill: StoredBill,
        from: Position,
    ) -> Result<(), Interruption> {
        let (account, billed) = (self.select_account().await?, self.billed(&bill).await?);
        // Only tills reach a channel without bills, so only their orders need a query each.
        let queried = Api::ALL.into_iter().filter(|api| self.is_by_query() && api.serves_tills());
        let lists = [List::Movements].into_iter().chain(queried.map(List::Orders));
        let (merchant, day) = (&self.run.merchant, self.run.day);
        let lists = lists.flat_map(|list| list.partitions_over(merchant, day.start()..=day.end()));
        let mut scan = self.gateway.store.scan_lists(lists.collect(), from).await?;
        loop {
            let step = scan.take(STEP).await?;
            let comparisons = step.iter().map(|it| self.compare_listed(it, &account, &billed));
            let comparisons = try_join_all(comparisons).await?;
            let mut comparisons: Vec<Comparison> = comparisons.into_iter().flatten().collect();
            // What is confirmed but not in this bill is counted on its own day.
            comparisons
                .retain(|it| self.is_by_query() || !matches!(it, Comparison::Matched { .. }));
            self.record_results(&comparisons).await?;
            for comparison in comparisons {
                if let Comparison::Matched { movement, amount, .. } = comparison {
                    self.run.progress.add(movement, amount, Fen::ZERO);
                }
            }
            match scan.position() {
                Some(from) => self.checkpoint(Stage::Ours { bill: bill.clone(), from }).await?,
                None => return self.finish_account().await,
            }
        }
    }

    pub(super) fn is_by_query(&self) -> bool {
        !self.run.channel.behaviour().has_bills
    }

    async fn billed(&self, bill: &StoredBill) -> Result<Billed> {
        let reconciliation = self.reconciliation();
        let pages =
            stream::iter(0..bill.page_count).map(|number| reconciliation.page(bill, number));
        let mut pages = pages.buffer_unordered(PARALLEL_PAGES);
        let mut fingerprints = Vec::new();
        while let Some(rows) = pages.try_next().await? {
            fingerprints.extend(rows.iter().map(|row| row.kind.fingerprint(&row.number)));
        }
        fingerprints.sort_unstable();
        Ok(Billed(fingerprints))
    }

    /// Compares one listed item. The order is read only if its index summary does not settle the
    /// matter.
    async fn compare_listed(
        &self,
        listed: &IndexRow,
        account: &ChannelAccount,
        billed: &Billed,
    ) -> Result<Vec<Comparison>> {
        let channel = self.run.channel;
        let is_order = listed.key.kind() == ORDER;
        let movement: Option<MovementSummary> =
            if is_order { None } else { Some(listed.required_summary()?) };
        let is_doubtful = match &movement {
            None => {
                let order: OrderSummary = listed.required_summary()?;
                order.attempts.iter().any(|attempt| attempt.channel == channel)
            }
            Some(movement) if movement.channel != channel => false,
            Some(MovementSummary { kind: EntryKind::Payment, number, .. }) => {
                !self.is_by_query() && !billed.has_payment(number)
            }
            Some(movement) => !billed.has(RowKind::Refund, &movement.number),
        };
        let Some(id) = listed.key.order().filter(|_| is_doubtful) else { return Ok(Vec::new()) };
        let comparer = self.comparer();
        let order = comparer.orders.get(&id).await?;
        let Some(MovementSummary { number, .. }) = movement else {
            return comparer.attempts(order, channel).await;
        };

        let refund = RefundNo::parse(&number).and_then(|it| order.refund(&it));
        let trade = refund.map(|refund| refund.number.trade()).or(TradeNo::parse(&number));
        let Some(attempt) = trade.and_then(|it| order.attempt(&it)) else { return Ok(Vec::new()) };
        // A refund made at the channel was booked from the channel's own report, perhaps on another
        // day.
        let is_in_doubt = |refund: &Refund| {
            refund.state == RefundState::Succeeded
                && !refund.made_at_channel
                && !is_billed(refund, billed)
        };
        if !refund.is_none_or(is_in_doubt) {
            return Ok(Vec::new());
        }
        let is_billed_here =
            if self.is_by_query() { Ok(true) } else { self.is_billed_to(account, attempt).await? };
        Ok(vec![match (is_billed_here, refund) {
            (Ok(false), _) => Comparison::Ignored,
            (Ok(true), None) => comparer.unbilled_payment(&order, attempt).await?,
            (Ok(true), Some(refund)) => {
                comparer.unbilled_refund(&order, refund, !self.is_by_query()).await?
            }
            (Err(error), _) => comparer.unanswered(payment_item(&order, attempt), error)?,
        }])
    }
}

fn is_billed(refund: &Refund, billed: &Billed) -> bool {
    billed.has(RowKind::Refund, &refund.channel_number())
        || refund.by_reversal && billed.has(RowKind::Reversal, refund.number.trade().as_str())
}

impl Comparer<'_> {
    /// Whether whatever happened within `span` must be in this day's bill.
    fn surely_covers(&self, span: RangeInclusive<Timestamp>) -> bool {
        self.day.start() + MIDNIGHT_MARGIN <= *span.start()
            && *span.end() <= self.day.end() - MIDNIGHT_MARGIN
    }

    async fn unbilled_payment(
        &self,
        order: &Stored<Order>,
        attempt: &Attempt,
    ) -> Result<Comparison> {
        let Some(payment) = attempt.payment() else { return Ok(Comparison::Ignored) };
        let earliest = payment.receipt.paid_at.unwrap_or(attempt.created_at);
        if self.surely_covers(earliest..=payment.paid_at()) {
            let item = payment_item(order, attempt);
            return Ok(item.missing_there(attempt.trade.amount, NOT_BILLED));
        }
        self.queried_payment(order.clone(), attempt).await
    }

    /// Queries each of the order's attempts at the channel, paid or not. A declined attempt is
    /// final and is skipped.
    async fn attempts(&self, order: Stored<Order>, channel: ChannelId) -> Result<Vec<Comparison>> {
        let attempts = order.attempts.iter().filter(|attempt| {
            attempt.trade.channel == channel
                && !matches!(attempt.ending(), Some(Ending::Refused(_)))
        });
        try_join_all(attempts.map(|attempt| self.queried_payment(order.clone(), attempt))).await
    }

    async fn queried_payment(&self, order: Stored<Order>, attempt: &Attempt) -> Result<Comparison> {
        let trade = &attempt.trade;
        let was_paid = attempt.payment().is_some();
        let (order, answer) = self.orders.query(order, &trade.number).await?;
        let attempt = order.attempt(&trade.number).unwrap_or(attempt);
        let item = payment_item(&order, attempt);
        let paying = |amount| Item { theirs: Some(amount), ..item };
        match answer {
            Ok(TradeState::Paid(receipt)) => Ok(self.booked(paying(receipt.total), attempt)),
            Err(error) => self.unanswered(item, error),
            Ok(_) if !was_paid => Ok(Comparison::Ignored),
            Ok(TradeState::InDoubt(doubt)) => {
                self.unanswered(item, ChannelError::Unknown(doubt.code))
            }
            // A channel may report a fully refunded payment simply as closed.
            Ok(TradeState::Closed(_)) if order.reserved(&trade.number) == trade.amount => {
                Ok(item.matched(trade.amount))
            }
            Ok(_) => Ok(item.missing_there(trade.amount, "the channel does not call it paid")),
        }
    }

    async fn unbilled_refund(
        &self,
        order: &Order,
        refund: &Refund,
        has_bill: bool,
    ) -> Result<Comparison> {
        let (number, ours) = (refund.channel_number(), refund.amount);
        let item = Item {
            movement: Movement::Refund,
            number: &number,
            order: Some(&order.id),
            ours: Some(ours),
            theirs: None,
        };
        // A reversal can have been sent before its payment was known.
        let attempt = order.attempt(&refund.number.trade()).filter(|_| refund.by_reversal);
        let earliest = attempt.map(|attempt| attempt.created_at).or(refund.sent_at);
        let span = earliest.zip(refund.finished_at).filter(|_| has_bill);
        if span.is_some_and(|(earliest, latest)| self.surely_covers(earliest..=latest)) {
            return Ok(item.missing_there(ours, NOT_BILLED));
        }
        match self.orders.ask_about_refund(order, refund).await? {
            // An indistinct refund was confirmed when it was sent, and the trade's total still
            // includes it.
            Ok(RefundProgress::Succeeded { .. } | RefundProgress::Indistinct) => {
                Ok(item.matched(ours))
            }
            Ok(RefundProgress::OtherAmount(theirs)) => {
                Ok(Item { theirs: Some(theirs), ..item }.against(ours))
            }
            Ok(RefundProgress::InDoubt(doubt)) => {
                self.unanswered(item, ChannelError::Unknown(doubt.code))
            }
            Ok(_) => Ok(item.missing_there(ours, "the channel does not call it refunded")),
            Err(error) => self.unanswered(item, error),
        }
    }
}

fn payment_item<'a>(order: &'a Order, attempt: &'a Attempt) -> Item<'a> {
    Item {
        movement: Movement::Payment,
        number: attempt.trade.number.as_str(),
        order: Some(&order.id),
        ours: attempt.payment().map(|_| attempt.trade.amount),
        theirs: None,
    }
}
