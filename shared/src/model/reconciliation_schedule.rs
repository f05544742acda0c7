//! The record whose job reconciles a merchant's previous day each morning.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Job, MerchantId, Queue};
use crate::time::Day;

/// WeChat's bill is ready at 10:00 in Beijing, and Alipay's before that.
const AFTER_MIDNIGHT: Duration = Duration::from_mins(10 * 60 + 5);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ReconciliationSchedule {
    pub(crate) merchant: MerchantId,
    /// The next day to reconcile. `None` once the merchant has been removed.
    pub(crate) next_day: Option<Day>,
}

impl ReconciliationSchedule {
    pub(crate) fn job(&self) -> Option<Job> {
        Some(Job { due: self.next_day?.next().start() + AFTER_MIDNIGHT, queue: Queue::Jobs })
    }
}
