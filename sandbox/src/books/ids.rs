//! The ids of trades, stores and terminals.

use std::collections::BTreeMap;

pub(super) fn next_id<T>(table: &BTreeMap<u64, T>) -> u64 {
    table.last_key_value().map_or(1, |(id, _)| id + 1)
}

/// The channels' numbers end in the id of their record, which saves an index.
pub(super) fn trailing_id(number: &str) -> Option<u64> {
    number.get(number.len().checked_sub(12)?..)?.parse().ok()
}
