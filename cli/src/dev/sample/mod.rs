//! `--sample-data`: a week in the life of the `demo` merchant, played over HTTP with the clock.

mod callers;
mod mishaps;
mod sales;
mod stage;

use std::time::Duration;

use anyhow::Result;
use feiqian_shared::model::ChannelId::{Alipay, Wechat};

use super::System;
use super::tasks::Tasks;
use crate::output::remark;
use stage::Stage;

pub(super) const LENGTH: Duration = Duration::from_hours(7 * 24);
/// The hours, Beijing time, at which customers come.
const HOURS: [u64; 5] = [8, 11, 14, 17, 20];
/// Left at the end for what should still be under way when the console is first opened.
const LAST_ACT: Duration = Duration::from_mins(20);

pub(super) async fn play(system: &System, tasks: &Tasks) -> Result<()> {
    let mut stage = Stage::set(system, tasks).await?;
    let (start, end) = (stage.now(), stage.now() + LENGTH);
    stage.open_stores().await?;

    let days = std::iter::successors(Some(start.day()), |day| Some(day.next())).take(8);
    let moments = days.flat_map(|day| HOURS.map(|hour| day.start() + Duration::from_hours(hour)));
    let moments = moments.filter(|moment| (start..end - LAST_ACT * 4).contains(moment));
    for (slot, moment) in moments.enumerate() {
        if slot % HOURS.len() == 0 {
            remark(format!("Making sample data: {}\n", moment.day()));
        }
        let delay = Duration::from_secs(stage.random.u64(..1800));
        stage.wait_until(moment + delay).await?;
        for turn in 0..stage.random.usize(2..=5) {
            stage.sale(slot + turn).await?;
        }
        stage.mishap(slot).await?;
    }

    stage.wait_until(end - LAST_ACT).await?;
    for turn in 0..5 {
        stage.sale(turn).await?;
    }
    stage.shop_refund(Wechat, "课程时间冲突").await?;
    stage.wait_until(end - LAST_ACT / 10).await?;
    stage.kiosk_order().await?;
    stage.app_order(Alipay).await?;
    stage.wait_until(end).await?;
    stage.mend_merchant();
    Ok(())
}
