//! `--sample-data`: generates a week of the `demo` merchant's orders over HTTP, advancing the
//! clock.

mod api_calls;
mod checkouts;
mod driver;
mod edge_cases;
mod payouts;
mod sales;

use std::time::Duration;

use anyhow::Result;
use feiqian_shared::model::ChannelId::{Alipay, Wechat};

use super::System;
use super::tasks::Tasks;
use crate::output::print_to_stderr;
use driver::Driver;

pub(super) const LENGTH: Duration = Duration::from_hours(7 * 24);
/// The hours, Beijing time, at which customers come.
const HOURS: [u64; 5] = [8, 11, 14, 17, 20];
/// The end of the week, kept for orders that should still be in progress when the console is first
/// opened.
const FINAL_PERIOD: Duration = Duration::from_mins(20);

pub(super) async fn generate(system: &System, tasks: &Tasks) -> Result<()> {
    let mut driver = Driver::new(system, tasks).await?;
    let (start, end) = (driver.now(), driver.now() + LENGTH);
    driver.open_stores().await?;

    let days = std::iter::successors(Some(start.day()), |day| Some(day.next())).take(8);
    let moments = days.flat_map(|day| HOURS.map(|hour| day.start() + Duration::from_hours(hour)));
    let moments = moments.filter(|moment| (start..end - FINAL_PERIOD * 4).contains(moment));
    for (slot, moment) in moments.enumerate() {
        if slot % HOURS.len() == 0 {
            print_to_stderr(format!("Making sample data: {}\n", moment.day()));
        }
        let delay = Duration::from_secs(driver.random.u64(..1800));
        driver.wait_until(moment + delay).await?;
        for index in 0..driver.random.usize(2..=5) {
            driver.sale(slot + index).await?;
        }
        driver.web_sale(slot).await?;
        driver.edge_case(slot).await?;
        driver.payout(slot).await?;
    }

    driver.wait_until(end - FINAL_PERIOD).await?;
    for index in 0..5 {
        driver.sale(index).await?;
    }
    driver.shop_refund(Wechat, "课程时间冲突").await?;
    driver.open_payouts().await?;
    driver.wait_until(end - FINAL_PERIOD / 10).await?;
    driver.kiosk_order().await?;
    driver.app_order(Alipay).await?;
    driver.wait_until(end).await?;
    driver.end_merchant_outage();
    Ok(())
}
