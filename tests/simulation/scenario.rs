//! What changes in a run besides its traffic. Most runs have little of it, so that each thing is
//! also tried alone and a seed stays cheap.

use std::time::Duration;

use feiqian_shared::world::Random;

use crate::rng::SeededRng;

const MAX_CLOCK_ERROR_MS: u64 = 3_000;

#[derive(Debug)]
pub(crate) struct Scenario {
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
    /// Only tills trade, payers are slow to confirm, and all the faults that are specific to tills
    /// are on.
    pub(crate) stresses_tills: bool,
    /// Only a v1 caller trades, and its merchant has a webhook.
    pub(crate) v1: Option<V1Style>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum V1Style {
    Checkout,
    Intent,
}

impl Scenario {
    pub(crate) fn draw(seed: u64, rng: &SeededRng) -> Scenario {
        let most = if rng.one_in(4) { MAX_CLOCK_ERROR_MS } else { 0 };
        let error = |()| rng.below(2 * most + 1).cast_signed() - most.cast_signed();
        let has_staff = rng.one_in(7);
        Scenario {
            reconciles_daily: rng.one_in(24),
            has_second_merchant: rng.one_in(10),
            changes_accounts: rng.one_in(4),
            rotates_keys: rng.one_in(6),
            removes_merchant: rng.one_in(12),
            clock_errors_ms: [(); 2].map(error),
            has_staff,
            has_corrections: rng.one_in(3),
            has_findings: rng.one_in(5) && !has_staff,
            has_visitors: rng.one_in(3),
            has_host_orders: rng.one_in(2),
            stresses_tills: rng.one_in(7),
            // This takes no draw, so the seeds that once found a bug still replay their runs.
            v1: match seed % 24 {
                0 => Some(V1Style::Checkout),
                8 | 16 => Some(V1Style::Intent),
                _ => None,
            },
        }
    }

    /// The most by which any two clocks differ.
    pub(crate) fn skew(&self) -> Duration {
        let [first, second] = self.clock_errors_ms;
        Duration::from_millis(first.max(second).max(0).abs_diff(first.min(second).min(0)))
    }
}
