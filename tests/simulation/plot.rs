//! What changes in a run besides its traffic. Most runs have little of it, so that each thing is
//! also tried alone and a seed stays cheap.

use std::time::Duration;

use feiqian_shared::world::Random;

use crate::chance::Chance;

const MAX_CLOCK_ERROR_MS: u64 = 3_000;

#[derive(Debug)]
pub(crate) struct Plot {
    /// A day's reconciliation costs several runs' time.
    pub(crate) reconciles_daily: bool,
    pub(crate) has_second_merchant: bool,
    pub(crate) changes_accounts: bool,
    pub(crate) rotates_keys: bool,
    pub(crate) removes_merchant: bool,
    /// How far each instance's clock is ahead of the channels'.
    pub(crate) clock_errors_ms: [i64; 2],
    /// Staff refund on the channels' websites.
    pub(crate) has_staff: bool,
    /// Operators cancel, retry and dismiss refunds, and change wallets.
    pub(crate) has_corrections: bool,
    pub(crate) has_findings: bool,
    /// Links to orders are opened from several browsers and addresses.
    pub(crate) has_visitors: bool,
    /// A shop that has an order host makes its orders there.
    pub(crate) has_host_orders: bool,
    /// Only tills trade, payers dither, and the faults that only a till can meet are all there.
    pub(crate) troubles_tills: bool,
}

impl Plot {
    pub(crate) fn draw(chance: &Chance) -> Plot {
        let most = if chance.one_in(4) { MAX_CLOCK_ERROR_MS } else { 0 };
        let error = |()| chance.below(2 * most + 1).cast_signed() - most.cast_signed();
        let has_staff = chance.one_in(7);
        Plot {
            reconciles_daily: chance.one_in(24),
            has_second_merchant: chance.one_in(10),
            changes_accounts: chance.one_in(4),
            rotates_keys: chance.one_in(6),
            removes_merchant: chance.one_in(12),
            clock_errors_ms: [(); 2].map(error),
            has_staff,
            has_corrections: chance.one_in(3),
            has_findings: chance.one_in(5) && !has_staff,
            has_visitors: chance.one_in(3),
            has_host_orders: chance.one_in(2),
            troubles_tills: chance.one_in(7),
        }
    }

    /// The most by which any two clocks differ.
    pub(crate) fn skew(&self) -> Duration {
        let [first, second] = self.clock_errors_ms;
        Duration::from_millis(first.max(second).max(0).abs_diff(first.min(second).min(0)))
    }
}
