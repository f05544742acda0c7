//! Beijing time, in which all three channels write times and cut their days.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

pub(crate) const SECOND_MS: i64 = 1000;
pub(crate) const MINUTE_MS: i64 = 60 * SECOND_MS;
pub(crate) const HOUR_MS: i64 = 60 * MINUTE_MS;
pub(crate) const DAY_MS: i64 = 24 * HOUR_MS;
const OFFSET_MS: i64 = 8 * HOUR_MS;

pub(crate) const PLAIN: &str = "%Y-%m-%d %H:%M:%S";
pub(crate) const COMPACT: &str = "%Y%m%d%H%M%S";
pub(crate) const COMPACT_DATE: &str = "%Y%m%d";

pub(crate) fn format(at_ms: i64, pattern: &str) -> String {
    let local = DateTime::from_timestamp_millis(at_ms.saturating_add(OFFSET_MS));
    local.unwrap_or_default().format(pattern).to_string()
}

pub(crate) fn plain(at_ms: i64) -> String {
    format(at_ms, PLAIN)
}

pub(crate) fn rfc3339(at_ms: i64) -> String {
    format(at_ms, "%Y-%m-%dT%H:%M:%S+08:00")
}

pub(crate) fn parse(text: &str, pattern: &str) -> Option<i64> {
    NaiveDateTime::parse_from_str(text, pattern).ok().map(epoch_ms)
}

/// Reads `yyyy-MM-dd` as a number of days since the epoch.
pub(crate) fn parse_day(text: &str) -> Option<i64> {
    let date = NaiveDate::parse_from_str(text, "%Y-%m-%d").ok().filter(|_| text.len() == 10)?;
    Some(day(epoch_ms(date.and_time(NaiveTime::MIN))))
}

pub(crate) fn day(at_ms: i64) -> i64 {
    (at_ms + OFFSET_MS).div_euclid(DAY_MS)
}

pub(crate) fn day_start_ms(day: i64) -> i64 {
    day * DAY_MS - OFFSET_MS
}

fn epoch_ms(local: NaiveDateTime) -> i64 {
    local.and_utc().timestamp_millis() - OFFSET_MS
}
