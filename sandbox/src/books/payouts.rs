//! The payouts, indexed by their numbers and by when they expire.

use std::io;

use super::ids::trailing_id;
use super::payout::Payout;
use super::table::Table;
use super::timers::Timers;
use super::trade::Channel;

#[derive(Default)]
pub(crate) struct Payouts {
    /// Its keys are the merchants' numbers and WeChat's packages.
    table: Table<Payout>,
    expiries: Timers,
}

/// A payout is named by the merchant's number for it or by the channel's.
#[derive(Clone, Copy)]
pub(crate) enum PayoutKey<'a> {
    Number(&'a str),
    TransferId(&'a str),
}

impl Payouts {
    pub(super) fn on_disk() -> io::Result<Payouts> {
        Ok(Payouts { table: Table::on_disk()?, ..Payouts::default() })
    }

    pub(super) fn check(&self) -> io::Result<()> {
        self.table.check()
    }

    pub(super) fn put(&mut self, payout: Box<Payout>) {
        self.expiries.set(payout.id, payout.expires_ms());
        let keys = [&payout.number].into_iter().chain(&payout.package).cloned().collect();
        self.table.put(payout.id, keys, payout);
    }

    pub(crate) fn next_id(&self) -> u64 {
        self.table.last_id() + 1
    }

    /// Oldest first.
    pub(crate) fn all(&self) -> impl DoubleEndedIterator<Item = Payout> {
        self.table.all()
    }

    pub(crate) fn get(&self, id: u64) -> Option<Payout> {
        self.table.get(id)
    }

    /// The payouts, of any merchant, with this number or package. Newest first.
    pub(crate) fn with_handle(&self, handle: &str) -> impl Iterator<Item = Payout> {
        self.table.with_key(handle).rev()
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
        let payout = self.get(self.expiries.overdue(now_ms)?)?;
        payout.expires_ms().map(|at_ms| (payout, at_ms))
    }

    pub(super) fn next_expiry_ms(&self) -> Option<i64> {
        self.expiries.next_ms()
    }
}
