//! Where payouts and their controls live.

use std::time::Duration;

use serde_json::json;

use super::layout::{Flag, List, merchant_key, number_partition, within_order};
use super::{Indexing, Key, Record};
use crate::model::{Api, Job, Payout, PayoutDay, PayoutId, PayoutSummary, PayoutSwitch, Queue};

pub(crate) const PAYOUT: &str = "PAYOUT";
pub(crate) const PAYOUT_SWITCH: &str = "PAYOUT_SWITCH";
/// A day's total is read only on that day.
const DAY_TOTAL_LIFETIME: Duration = Duration::from_hours(7 * 24);

pub(crate) fn payout_key(id: &PayoutId) -> Key {
    within_order(&id.as_order_id(), PAYOUT)
}

impl Record for Payout {
    fn key(&self) -> Key {
        payout_key(&self.id)
    }

    fn indexing(&self) -> Indexing {
        let merchant = &self.merchant;
        let summary =
            PayoutSummary { state: self.state, channel: self.transfer.channel, hold: self.hold };
        Indexing {
            job: self.job(),
            at: self.created_at,
            list: Some(List::Payouts.partition(merchant, self.id.as_str())),
            flag: self.needs_attention().then(|| Flag::WaitingPayouts.partition(merchant)),
            number: self.transfer_id.as_ref().map(|id| number_partition(merchant, id)),
            summary: Some(json!(summary)),
            ..Indexing::default()
        }
    }

    fn format(&self) -> u32 {
        Api::Payouts.first_format()
    }
}

impl Record for PayoutDay {
    fn key(&self) -> Key {
        merchant_key(&self.merchant, format!("PAYOUT_TOTAL#{}", self.day))
    }

    fn indexing(&self) -> Indexing {
        Indexing { expires_at: Some(self.day.end() + DAY_TOTAL_LIFETIME), ..Indexing::default() }
    }
}

impl Record for PayoutSwitch {
    fn key(&self) -> Key {
        merchant_key(&self.merchant, PAYOUT_SWITCH)
    }

    fn indexing(&self) -> Indexing {
        let job = self.release.map(|release| Job { due: release.next_sweep, queue: Queue::Jobs });
        Indexing { job, ..Indexing::default() }
    }
}
