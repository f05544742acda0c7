//! The two records that bound a merchant's payouts: a day's total, and the operators' switch.

use serde::{Deserialize, Serialize};

use super::{MerchantId, Release};
use crate::money::Fen;
use crate::time::{Day, Timestamp};

/// What counts against one day's limit. It is written with each payout that changes it, on the
/// condition that it is unchanged, so no race can pass the limit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PayoutDay {
    pub(crate) merchant: MerchantId,
    pub(crate) day: Day,
    pub(crate) total: Fen,
}

/// It is apart from the other switches, because release 1.0 rewrites their item without the fields
/// that it does not know.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PayoutSwitch {
    pub(crate) merchant: MerchantId,
    pub(crate) is_on: bool,
    /// Set while the payouts that the switch held back are being woken.
    pub(crate) release: Option<Release>,
}

impl PayoutSwitch {
    pub(crate) fn new(merchant: MerchantId) -> PayoutSwitch {
        PayoutSwitch { merchant, is_on: true, release: None }
    }

    pub(crate) fn set(&mut self, is_on: bool, now: Timestamp) {
        if is_on != self.is_on {
            self.is_on = is_on;
            self.release = is_on.then_some(Release { since: now, next_sweep: now });
        }
    }
}
