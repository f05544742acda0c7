//! The totals that a bill states, and the totals that its rows add up to.

use super::BillError;
use crate::money::Fen;

/// What a bill's rows add up to, in the terms of its own summary.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::channels) struct Sums {
    pub(super) rows: u64,
    paid: Fen,
    refunded: Fen,
}

/// The totals that the bill states. Each is `None` until it has been read.
#[derive(Default)]
pub(in crate::channels) struct Summary {
    pub(in crate::channels) rows: Option<u64>,
    pub(in crate::channels) paid: Option<Fen>,
    pub(in crate::channels) refunded: Option<Fen>,
}

impl Sums {
    pub(in crate::channels) fn add(&mut self, paid: Fen, refunded: Fen) {
        *self = self.plus(Sums { rows: 1, paid, refunded });
    }

    pub(super) fn plus(self, other: Sums) -> Sums {
        Sums {
            rows: self.rows.saturating_add(other.rows),
            paid: self.paid.saturating_add(other.paid),
            refunded: self.refunded.saturating_add(other.refunded),
        }
    }
}

impl Summary {
    pub(super) fn check(&self, sums: &Sums) -> Result<(), BillError> {
        let Summary { rows: Some(rows), paid: Some(paid), refunded: Some(refunded) } = *self else {
            let problem = "the summary at its end is missing or unreadable: it may be cut short";
            return Err(BillError(problem.into()));
        };
        let describe = |rows: u64, paid: Fen, refunded: Fen| {
            format!("{rows} rows, {} paid and {} refunded", paid.yuan(), refunded.yuan())
        };
        let stated = describe(rows, paid, refunded);
        let found = describe(sums.rows, sums.paid, sums.refunded);
        if stated == found {
            return Ok(());
        }
        Err(BillError(format!("its summary says {stated}, but it has {found}: rows were changed")))
    }
}
