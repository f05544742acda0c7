//! Takings, refunds and payouts by day and channel.
//!
//! Payments do not update totals, because all of a merchant's payments would then contend for one
//! item. Each request for the overview adds the newly booked movements to that day's record.

use std::collections::BTreeMap;
use std::time::Duration;

use futures_util::{StreamExt, TryStreamExt, future};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{ChannelId, EntryKind, MerchantId, MovementSummary, is_default};
use crate::money::Fen;
use crate::store::layout::{List, merchant_key};
use crate::store::{Index, IndexRow, Key, Record};
use crate::time::{Day, Timestamp};

/// A movement older than this has long been committed and has reached the index.
const SETTLING_TIME: Duration = Duration::from_mins(10);
const MOVEMENTS_PER_SHARD: usize = 1000;
/// Once a request has read this many movements, it reads no further day.
const MOVEMENTS_PER_REQUEST: usize = 16_000;

/// The money that went through one channel, including late and second payments and their refunds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Totals {
    pub taken: Fen,
    pub payments: u64,
    pub refunded: Fen,
    pub refunds: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub paid_out: Fen,
    #[serde(default, skip_serializing_if = "is_default")]
    pub payouts: u64,
    /// Payouts that were booked as paid, perhaps on an earlier day, and came back.
    #[serde(default, skip_serializing_if = "is_default")]
    pub payouts_returned: Fen,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DayTotals {
    merchant: MerchantId,
    pub day: Day,
    /// Exactly the movements booked before this are counted.
    watermark: Timestamp,
    #[serde(deserialize_with = "crate::model::lenient::keys")]
    pub channels: BTreeMap<ChannelId, Totals>,
}

pub struct Overview {
    /// Oldest first, ending today.
    pub days: Vec<DayTotals>,
    /// Some movements are not counted yet. The next request goes on with them.
    pub catching_up: bool,
}

impl Gateway {
    pub async fn overview(&self, merchant: &MerchantId, day_count: u64) -> Result<Overview> {
        let now = self.world.now();
        let settled = now - SETTLING_TIME;
        let records = (0..day_count).map(|back| {
            let day = now.day().days_before(back);
            let (merchant, channels) = (merchant.clone(), BTreeMap::new());
            self.store.get_or(DayTotals { merchant, day, watermark: day.start(), channels })
        });
        let mut overview = Overview { days: Vec::new(), catching_up: false };
        let mut read_count = 0;
        for stored in future::try_join_all(records).await? {
            let mut totals = DayTotals::clone(&stored);
            if read_count < MOVEMENTS_PER_REQUEST && totals.watermark <= totals.day.end() {
                let (movements, whole_until) = self.movements_after(&totals).await?;
                read_count += movements.len();
                totals.count(&movements, whole_until.min(settled))?;
                // Of two concurrent requests, the one with the later watermark wins. Both sums are
                // correct.
                let save = |saved: &mut DayTotals| {
                    if saved.watermark < totals.watermark {
                        saved.clone_from(&totals);
                    }
                };
                self.store.modify(stored, save).await?;
                totals.count(&movements, whole_until)?;
            }
            overview.catching_up |= totals.watermark < settled.min(totals.day.next().start());
            overview.days.push(totals);
        }
        overview.days.reverse();
        Ok(overview)
    }

    /// The day's next movements, and the moment before which none is missing from them.
    async fn movements_after(&self, totals: &DayTotals) -> Result<(Vec<IndexRow>, Timestamp)> {
        let lists = [List::Movements, List::PayoutMovements].into_iter();
        let shards = lists.flat_map(|list| list.partitions(&totals.merchant)).map(|partition| {
            let listed =
                self.store.list(Index::List, partition, totals.watermark..=totals.day.end());
            listed.take(MOVEMENTS_PER_SHARD).try_collect::<Vec<_>>()
        });
        let shards = future::try_join_all(shards).await?;
        let cut_short = shards.iter().filter_map(|shard| shard.get(MOVEMENTS_PER_SHARD - 1));
        let whole_until = cut_short.map(|last| last.at).min().unwrap_or(totals.day.next().start());
        Ok((shards.into_iter().flatten().collect(), whole_until))
    }
}

impl DayTotals {
    /// Moves the watermark up to `until`, counting the movements that it passes.
    fn count(&mut self, movements: &[IndexRow], until: Timestamp) -> Result<()> {
        let span = self.watermark..until;
        let passed = movements.iter().filter(|movement| span.contains(&movement.at));
        for movement in passed {
            // The watermark never moves back, so a skipped movement would never be counted.
            let MovementSummary { kind, channel, amount, .. } = movement.required_summary()?;
            let totals = self.channels.entry(channel).or_default();
            let (sum, count) = match kind {
                EntryKind::Payment | EntryKind::RefundReturned => {
                    (&mut totals.taken, &mut totals.payments)
                }
                EntryKind::PayoutPaid => (&mut totals.paid_out, &mut totals.payouts),
                EntryKind::PayoutReturned => (&mut totals.payouts_returned, &mut 0),
                _ => (&mut totals.refunded, &mut totals.refunds),
            };
            (*sum, *count) = (sum.saturating_add(amount), count.saturating_add(1));
        }
        self.watermark = self.watermark.max(until);
        Ok(())
    }
}

impl Record for DayTotals {
    fn key(&self) -> Key {
        merchant_key(&self.merchant, format!("TOTALS#{}", self.day))
    }
}
