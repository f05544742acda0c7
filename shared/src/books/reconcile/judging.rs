//! The verdicts that a payment or a refund can get, from whichever side it is looked at.

use super::{DifferenceKind, Discrepancy, Movement};
use crate::error::Result;
use crate::model::{Attempt, ChannelError, OrderId, Source};
use crate::money::Fen;
use crate::payments::orders::Orders;
use crate::time::Day;

pub(super) struct Judge<'a> {
    pub(super) orders: Orders<'a>,
    pub(super) day: Day,
    /// Whether a question without an answer holds the run up, to be asked again.
    pub(super) is_patient: bool,
}

pub(super) enum Verdict {
    Matched {
        movement: Movement,
        amount: Fen,
        booked_late: bool,
    },
    Differs(Box<Discrepancy>),
    /// It moved no money, or belongs to another day's bill.
    Void,
}

/// A payment or a refund, with its amount on each side that is known to have it.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) movement: Movement,
    pub(super) number: &'a str,
    pub(super) order: Option<&'a OrderId>,
    pub(super) ours: Option<Fen>,
    pub(super) theirs: Option<Fen>,
}

impl Subject<'_> {
    /// For what the channel has confirmed at this very amount.
    pub(super) fn matched(self, amount: Fen) -> Verdict {
        Verdict::Matched { movement: self.movement, amount, booked_late: false }
    }

    /// Their amount against ours.
    pub(super) fn against(self, ours: Fen) -> Verdict {
        if self.theirs == Some(ours) {
            return self.matched(ours);
        }
        let subject = Subject { ours: Some(ours), ..self };
        subject.differs(DifferenceKind::AmountDiffers, "the channel has another amount")
    }

    pub(super) fn missing_here(self, detail: &str) -> Verdict {
        self.differs(DifferenceKind::MissingHere, detail)
    }

    pub(super) fn missing_there(self, ours: Fen, detail: &str) -> Verdict {
        let subject = Subject { ours: Some(ours), theirs: None, ..self };
        subject.differs(DifferenceKind::MissingThere, detail)
    }

    pub(super) fn differs(self, kind: DifferenceKind, detail: &str) -> Verdict {
        Verdict::Differs(Box::new(Discrepancy {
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

impl Judge<'_> {
    /// A payment that both sides have.
    pub(super) fn booked(&self, subject: Subject<'_>, attempt: &Attempt) -> Verdict {
        let mut verdict = subject.against(attempt.trade.amount);
        if let (Verdict::Matched { booked_late, .. }, Some(it)) = (&mut verdict, attempt.payment())
        {
            *booked_late = it.source == Source::Query && it.booked_at > self.day.end();
        }
        verdict
    }

    pub(super) fn unanswered(&self, subject: Subject<'_>, error: ChannelError) -> Result<Verdict> {
        match error {
            ChannelError::Unknown(_) if self.is_patient => Err(error.into()),
            _ => Ok(subject.differs(DifferenceKind::Unconfirmed, &error.to_string())),
        }
    }
}
