//! A bill's refunds that were not sent from here.

use super::comparing::{Comparer, Comparison, Item};
use crate::channels::bills::{Row, RowKind};
use crate::error::{Error, Result};
use crate::model::rules::RefundEvidence;
use crate::model::{Attempt, ChannelError, Order, RefundProgress, TradeNo};
use crate::store::Stored;

impl Comparer<'_> {
    pub(super) async fn outside_refund(
        &self,
        item: Item<'_>,
        row: &Row,
        (order, attempt): (&Stored<Order>, &Attempt),
        is_fetched: bool,
    ) -> Result<Comparison> {
        let (trade, amount) = (&attempt.trade, row.amount);
        let number = match row.kind {
            // A reversal has no number of its own, and the same payment may have another reversal
            // row on another day.
            RowKind::Reversal => format!("{}@{}", row.number, self.day),
            RowKind::Payment | RowKind::Refund => row.number.clone(),
        };
        let booked = &attempt.outside_refunds;
        if let Some(ours) = booked.named.get(&number) {
            return Ok(item.against(*ours));
        }
        if !is_fetched {
            // A running total may have booked it without its number.
            let unnamed = booked.sum().saturating_sub(booked.named.values().copied().sum());
            return Ok(match row.kind {
                _ if amount == unnamed => item.matched(amount),
                RowKind::Reversal => item.missing_here("this payment was not reversed from here"),
                _ => item.missing_here("this refund was not sent from here"),
            });
        }
        if row.pending {
            match self.orders.ask_about_outside_refund(attempt, &number, amount).await? {
                Ok(RefundProgress::Succeeded { .. }) => {}
                Ok(RefundProgress::Closed) => return Ok(Comparison::Ignored),
                Ok(_) => {
                    let doubt = "a refund made at the channel has not succeeded yet";
                    return self.unanswered(item, ChannelError::Unknown(doubt.into()));
                }
                Err(error) => return self.unanswered(item, error),
            }
        }
        let evidence = match row.kind {
            RowKind::Reversal if amount == trade.amount => {
                RefundEvidence::Total { refunded: amount, as_of: self.day.end() }
            }
            _ => RefundEvidence::Named { number, amount, refund_id: None, refunded_at: None },
        };
        self.book(item, order, &trade.number, &evidence).await
    }

    /// Books a refund that the channel itself has shown.
    pub(super) async fn book(
        &self,
        item: Item<'_>,
        order: &Stored<Order>,
        trade: &TradeNo,
        evidence: &RefundEvidence,
    ) -> Result<Comparison> {
        match self.orders.note_outside_refund(order.clone(), trade, evidence).await {
            Ok((_, true)) => Ok(item.matched(item.theirs.unwrap_or_default())),
            Ok((_, false)) => Ok(item.missing_here("the payment that it refunds is not booked")),
            Err(Error::Channel(error)) => self.unanswered(item, error),
            Err(error) => Err(error),
        }
    }
}
