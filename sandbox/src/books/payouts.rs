//! The payouts, indexed by their numbers and by when they expire.

use std::collections::{BTreeMap, BTreeSet};

use super::ids::{next_id, trailing_id};
use super::payout::Payout;
use super::trade::Channel;

#[derive(Default)]
pub(crate) struct Payouts {
    by_id: BTreeMap<u64, Box<Payout>>,
    /// Holds both the merchants' numbers and WeChat's packages.
    by_handle: BTreeMap<String, BTreeSet<u64>>,
    expiries: BTreeSet<(i64, u64)>,
}

/// A payout is named by the merchant's number for it or by the channel's.
#[derive(Clone, Copy)]
pub(crate) enum PayoutKey<'a> {
    Number(&'a str),
    TransferId(&'a str),
}

impl Payouts {
    pub(super) fn put(&mut self, payout: Box<Payout>) {
        let id = payout.id;
        if let Some(at_ms) = self.by_id.get(&id).and_then(|earlier| earlier.expires_ms()) {
            self.expiries.remove(&(at_ms, id));
        }
        self.expiries.extend(payout.expires_ms().map(|at_ms| (at_ms, id)));
        for handle in [&payout.number].into_iter().chain(&payout.package) {
            self.by_handle.entry(handle.clone()).or_default().insert(id);
        }
        self.by_id.insert(id, payout);
    }

    pub(crate) fn next_id(&self) -> u64 {
        next_id(&self.by_id)
    }

    /// Oldest first.
    pub(crate) fn all(&self) -> impl DoubleEndedIterator<Item = Payout> {
        self.by_id.values().map(|payout| Payout::clone(payout))
    }

    pub(crate) fn get(&self, id: u64) -> Option<Payout> {
        self.by_id.get(&id).map(|payout| Payout::clone(payout))
    }

    /// The payouts, of any merchant, with this number or package. Newest first.
    pub(crate) fn with_handle(&self, handle: &str) -> impl Iterator<Item = Payout> {
        self.by_handle.get(handle).into_iter().flatten().rev().filter_map(|id| self.get(*id))
    }

    /// One of a merchant's payouts that the channel still remembers.
    pub(crate) fn find(
        &self,
        channel: Channel,
        merchant: &str,
        key: PayoutKey,
        now_ms: i64,
    ) -> Option<Payout> {
        let is_known = |payout: &Payout| {
            payout.channel == channel && payout.merchant == merchant && !payout.is_forgotten(now_ms)
        };
        match key {
            PayoutKey::Number(number) => {
                self.with_handle(number).find(|it| it.number == number && is_known(it))
            }
            PayoutKey::TransferId(id) => {
                self.get(trailing_id(id)?).filter(|it| it.transfer_id() == id && is_known(it))
            }
        }
    }

    /// The payout that should have expired first by `now_ms`, with its time.
    pub(crate) fn next_overdue(&self, now_ms: i64) -> Option<(Payout, i64)> {
        let (at_ms, id) = self.expiries.first().filter(|(at_ms, _)| *at_ms <= now_ms)?;
        Some((self.get(*id)?, *at_ms))
    }

    pub(super) fn next_expiry_ms(&self) -> Option<i64> {
        self.expiries.first().map(|(at_ms, _)| *at_ms)
    }
}
