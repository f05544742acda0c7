//! Each merchant's morning job, which begins the runs for yesterday and sets itself for tomorrow.

use futures_util::future::try_join_all;

use super::Run;
use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::ReconciliationSchedule;
use crate::store::Stored;

/// After a long pause, only this many days are caught up on. WeChat keeps no older bill.
const MAX_BACKLOG_DAYS: u64 = 89;

pub(crate) async fn work_on_schedule(
    gateway: &Gateway,
    schedule: Stored<ReconciliationSchedule>,
) -> Result<()> {
    let (store, now) = (&gateway.store, gateway.world.now());
    // The merchant's delay is left out, since an earlier release indexes the job without it.
    let is_due = schedule.bills_ready_at().is_some_and(|ready| ready <= now);
    let Some(planned) = schedule.next_day.filter(|_| is_due) else { return Ok(()) };
    let day = planned.max(now.day().days_before(MAX_BACKLOG_DAYS));
    let merchant = gateway.merchants.get(&schedule.merchant).await?;
    let begin = merchant.channels_to_reconcile().await?.into_iter().map(|channel| {
        let blank = Run::new(merchant.id.clone(), day, channel);
        async move { store.modify(store.get_or(blank).await?, |run| run.request(None, now)).await }
    });
    try_join_all(begin.collect::<Vec<_>>()).await?;

    let is_listed = gateway.merchants.is_listed(&merchant.id).await?;
    let merchant_count = gateway.merchants.common_settings().await?.merchant_count;
    let move_on = |schedule: &mut ReconciliationSchedule| {
        if schedule.next_day == Some(planned) {
            schedule.next_day = is_listed.then(|| day.next());
            schedule.spread_among(merchant_count);
        }
    };
    store.modify(schedule, move_on).await.map(drop)
}
