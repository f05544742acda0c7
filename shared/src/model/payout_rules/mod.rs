//! The rules of payouts. As with an order's rules, each may run again on a fresher copy, and must
//! recognise its own earlier work.

mod answers;
mod booking;
mod decisions;
mod publishing;
mod sending;

pub(crate) use sending::PayoutStep;

use super::{Entry, Incident, Payout};
use crate::money::Fen;
use crate::time::Timestamp;

/// A payout being changed.
pub(crate) struct PayoutChange {
    pub(crate) payout: Payout,
    pub(crate) now: Timestamp,
    /// What counts against today's limit. The commit holds only if nobody else has changed it.
    pub(crate) day_total: Fen,
    /// The wallet's balance, read after the table refused a debit.
    pub(crate) wallet_balance: Option<Fen>,
    /// The debit goes through even if the wallet is locked, because the money has left already.
    pub(crate) ignores_lock: bool,
    /// The commit must hold only if the switch is unchanged.
    pub(crate) relies_on_switch: bool,
    pub(crate) entries: Vec<Entry>,
    pub(crate) incidents: Vec<Incident>,
}

/// What the merchant's settings allow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PayoutLimits {
    pub(crate) daily_limit: Fen,
    pub(crate) approval_over: Option<Fen>,
}

impl PayoutLimits {
    fn needs_approval(&self, payout: &Payout) -> bool {
        let is_large = self.approval_over.is_some_and(|most| payout.transfer.amount > most);
        is_large && payout.approval.is_none()
    }
}

impl PayoutChange {
    pub(crate) fn new(payout: Payout, day_total: Fen, now: Timestamp) -> PayoutChange {
        PayoutChange {
            payout,
            now,
            day_total,
            wallet_balance: None,
            ignores_lock: false,
            relies_on_switch: false,
            entries: Vec::new(),
            incidents: Vec::new(),
        }
    }

    pub(crate) fn raise_incident(&mut self, detail: &str) {
        let Payout { merchant, transfer, .. } = &self.payout;
        let number = transfer.number.as_str();
        let incident = Incident::new((merchant, None), transfer.channel, number, detail, self.now);
        self.incidents.push(incident);
    }
}
