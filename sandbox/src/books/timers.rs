//! When each open trade or payout is next due.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub(super) struct Timers {
    by_id: BTreeMap<u64, i64>,
    by_time: BTreeSet<(i64, u64)>,
}

impl Timers {
    /// Replaces the timer of `id`. `None` clears it.
    pub(super) fn set(&mut self, id: u64, due_ms: Option<i64>) {
        if let Some(earlier_ms) = self.by_id.remove(&id) {
            self.by_time.remove(&(earlier_ms, id));
        }
        if let Some(due_ms) = due_ms {
            self.by_id.insert(id, due_ms);
            self.by_time.insert((due_ms, id));
        }
    }

    pub(super) fn next_ms(&self) -> Option<i64> {
        self.by_time.first().map(|(due_ms, _)| *due_ms)
    }

    /// The id that was due first, if that was by `now_ms`.
    pub(super) fn overdue(&self, now_ms: i64) -> Option<u64> {
        self.by_time.first().filter(|(due_ms, _)| *due_ms <= now_ms).map(|(_, id)| *id)
    }
}
