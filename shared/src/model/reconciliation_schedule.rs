//! The record whose job reconciles a merchant's previous day each morning.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Job, MerchantId, Queue, is_default};
use crate::signing::sha256;
use crate::time::{Day, Timestamp};

/// WeChat's bill is ready at 10:00 in Beijing, and Alipay's before that.
const AFTER_MIDNIGHT: Duration = Duration::from_mins(10 * 60 + 5);
const MERCHANTS_PER_MINUTE: usize = 60;
const LONGEST_WINDOW_MINS: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ReconciliationSchedule {
    pub(crate) merchant: MerchantId,
    /// The next day to reconcile. `None` once the merchant has been removed.
    pub(crate) next_day: Option<Day>,
    /// How long after the bills are ready this merchant's turn comes.
    #[serde(default, skip_serializing_if = "is_default")]
    delay_secs: u64,
}

impl ReconciliationSchedule {
    pub(crate) fn unscheduled(merchant: MerchantId) -> ReconciliationSchedule {
        ReconciliationSchedule { merchant, next_day: None, delay_secs: 0 }
    }

    /// Gives the merchant its place in a window that fits `merchant_count`. The window grows only
    /// by doubling, so a merchant's time seldom moves, and a small deployment has none.
    pub(crate) fn spread_among(&mut self, merchant_count: usize) {
        let window_mins = match merchant_count / MERCHANTS_PER_MINUTE {
            0 => 0,
            mins => mins.min(LONGEST_WINDOW_MINS).next_power_of_two(),
        };
        let digest = sha256(self.merchant.as_str());
        let place = digest.last_chunk().copied().map_or(0, u64::from_be_bytes);
        self.delay_secs = place.checked_rem(window_mins as u64 * 60).unwrap_or(0);
    }

    pub(crate) fn bills_ready_at(&self) -> Option<Timestamp> {
        Some(self.next_day?.next().start() + AFTER_MIDNIGHT)
    }

    pub(crate) fn job(&self) -> Option<Job> {
        let due = self.bills_ready_at()? + Duration::from_secs(self.delay_secs);
        Some(Job { due, queue: Queue::Reconciliation })
    }
}
