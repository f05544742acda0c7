//! The results of comparing a payment or a refund with the channel's record of it.

use super::{DifferenceKind, Discrepancy, Movement};
use crate::error::Result;
use crate::model::{Attempt, ChannelError, OrderId, Source};
use crate::money::Fen;
use crate::payments::orders::Orders;
use crate::time::Day;

pub(super) struct Comparer<'a> {
    pub(super) orders: Orders<'a>,
    pub(super) day: Day,
    /// Whether an unanswered query makes the run retry later. Otherwise it is recorded as a
    /// difference.
    pub(super) retries_unanswered: bool,
}

pub(super) enum Comparison {
    Matched {
        movement: Movement,
        amount: Fen,
        booked_late: bool,
    },
    Differs(Box<Discrepancy>),
    /// The item moved no money, or belongs to another day's bill.
    Ignored,
}

/// A payment or a refund, with its amount on each side that is known to have it.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub(super) movement: Movement,
    pub(super) number: &'a str,
    pub(super) order: Option<&'a OrderId>,
    pub(super) ours: Option<Fen>,
    pub(super) theirs: Option<Fen>,
}

impl Item<'_> {
    /// For an item that the channel has confirmed with exactly this amount.
    pub(super) fn matched(self, amount: Fen) -> Comparison {
        Comparison::Matched { movement: self.movement, amount, booked_late: false }
    }

    /// Compares the channel's amount with ours.
    pub(super) fn against(self, ours: Fen) -> Comparison {
        if self.theirs == Some(ours) {
            return self.matched(ours);
        }
        let item = Item { ours: Some(ours), ..self };
        item.differs(DifferenceKind::AmountDiffers, "the channel has another amount")
    }

    pub(super) fn missing_here(self, detail: &str) -> Comparison {
        self.differs(DifferenceKind::MissingHere, detail)
    }

    pub(super) fn missing_there(self, ours: Fen, detail: &str) -> Comparison {
        let item = Item { ours: Some(ours), theirs: None, ..self };
        item.differs(DifferenceKind::MissingThere, detail)
    }

    pub(super) fn differs(self, kind: DifferenceKind, detail: &str) -> Comparison {
        Comparison::Differs(Box::new(Discrepancy {
            kind,
            movement: Some(self.movement),
            number: Some(self.number.to_owned()),
            order: self.order.cloned(),
            ours: self.ours,
            theirs: self.theirs,
            detail: detail.to_owned(),
        }))
    }
}

impl Comparer<'_> {
    /// A payment that both sides have.
    pub(super) fn booked(&self, item: Item<'_>, attempt: &Attempt) -> Comparison {
        let mut comparison = item.against(attempt.trade.amount);
        if let (Comparison::Matched { booked_late, .. }, Some(it)) =
            (&mut comparison, attempt.payment())
        {
            *booked_late = it.source == Source::Query && it.booked_at > self.day.end();
        }
        comparison
    }

    pub(super) fn unanswered(&self, item: Item<'_>, error: ChannelError) -> Result<Comparison> {
        match error {
            ChannelError::Unknown(_) if self.retries_unanswered => Err(error.into()),
            _ => Ok(item.differs(DifferenceKind::Unconfirmed, &error.to_string())),
        }
    }
}
