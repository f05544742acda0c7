//! Values remembered for a while by a warm function.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::time::Timestamp;

pub(crate) struct Cache<K, V> {
    lifetime: Duration,
    values: Mutex<BTreeMap<K, (Timestamp, V)>>,
}

impl<K: Ord, V: Clone> Cache<K, V> {
    pub(crate) fn new(lifetime: Duration) -> Cache<K, V> {
        Cache { lifetime, values: Mutex::default() }
    }

    pub(crate) fn fresh(&self, key: &K, now: Timestamp) -> Option<V> {
        self.entry(key)
            .filter(|(read_at, _)| now < *read_at + self.lifetime)
            .map(|(_, value)| value)
    }

    /// The cached value, even if it has expired.
    pub(super) fn last(&self, key: &K) -> Option<V> {
        self.entry(key).map(|(_, value)| value)
    }

    pub(crate) fn insert(&self, key: K, value: V, read_at: Timestamp) -> V {
        let mut values = self.values.lock().unwrap_or_else(PoisonError::into_inner);
        values.insert(key, (read_at, value.clone()));
        value
    }

    pub(super) fn clear(&self) {
        self.values.lock().unwrap_or_else(PoisonError::into_inner).clear();
    }

    fn entry(&self, key: &K) -> Option<(Timestamp, V)> {
        self.values.lock().unwrap_or_else(PoisonError::into_inner).get(key).cloned()
    }
}
