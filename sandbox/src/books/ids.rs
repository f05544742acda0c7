//! The ids of trades, payouts, stores and terminals.

use std::collections::BTreeMap;

pub(super) fn next_id<T>(table: &BTreeMap<u64, T>) -> u64 {
    table.last_key_value().map_or(1, |(id, _)| id + 1)
}

/// Reads the record's id from the last 12 digits of a channel's number, so no index is needed.
pub(super) fn trailing_id(number: &str) -> Option<u64> {
    number.get(number.len().checked_sub(12)?..)?.parse().ok()
}
