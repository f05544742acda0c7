//! Each merchant's morning job, which begins the runs for yesterday and sets itself for tomorrow.

use std::time::Duration;

use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};

use super::Run;
use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{Job, MerchantId, Queue};
use crate::store::layout::merchant_key;
use crate::store::{Indexing, Key, Record, Store, Stored};
use crate::time::{Day, Timestamp};

pub(crate) const SCHEDULE: &str = "SCHEDULE";

/// WeChat's bill is ready at 10:00 in Beijing, and Alipay's before that.
const AFTER_MIDNIGHT: Duration = Duration::from_mins(10 * 60 + 5);
/// After a long pause, only these are made up for. WeChat keeps no older bill.
const MAX_BACKLOG_DAYS: u64 = 89;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Schedule {
    merchant: MerchantId,
    /// `None` once the merchant has left the directory.
    next_day: Option<Day>,
}

fn due(day: Day) -> Timestamp {
    day.next().start() + AFTER_MIDNIGHT
}

impl Record for Schedule {
    fn key(&self) -> Key {
        merchant_key(&self.merchant, SCHEDULE)
    }

    fn indexing(&self) -> Indexing {
        let job = self.next_day.map(|day| Job { due: due(day), queue: Queue::Jobs });
        Indexing { job, ..Indexing::default() }
    }
}

/// Has the merchant reconciled from `today` on, unless that is so already.
pub(crate) async fn arm_schedule(store: &Store, merchant: &MerchantId, today: Day) -> Result<()> {
    let schedule = store.get_or(Schedule { merchant: merchant.clone(), next_day: None }).await?;
    let arm = |schedule: &mut Schedule| {
        schedule.next_day.get_or_insert(today);
    };
    store.modify(schedule, arm).await.map(drop)
}

pub(crate) async fn work_on_schedule(gateway: &Gateway, schedule: Stored<Schedule>) -> Result<()> {
    let (store, now) = (&gateway.store, gateway.world.now());
    let Some(planned) = schedule.next_day.filter(|day| due(*day) <= now) else { return Ok(()) };
    let day = planned.max(now.day().days_before(MAX_BACKLOG_DAYS));
    let merchant = gateway.merchants.get(&schedule.merchant).await?;
    let begin = merchant.channels_with_books().await?.into_iter().map(|channel| {
        let blank = Run::new(merchant.id.clone(), day, channel);
        async move { store.modify(store.get_or(blank).await?, |run| run.ask(None, now)).await }
    });
    try_join_all(begin.collect::<Vec<_>>()).await?;

    let is_listed = gateway.merchants.directory().await?.merchants.contains(&merchant.id);
    let move_on = |schedule: &mut Schedule| {
        if schedule.next_day == Some(planned) {
            schedule.next_day = is_listed.then(|| day.next());
        }
    };
    store.modify(schedule, move_on).await.map(drop)
}
