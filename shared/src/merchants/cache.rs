//! Values remembered for a while by a warm function.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use crate::time::Timestamp;

pub(crate) struct Cache<K, V> {
    lifetime: Duration,
    /// A full cache drops its oldest value.
    capacity: usize,
    values: Mutex<BTreeMap<K, (Timestamp, V)>>,
}

impl<K: Clone + Ord, V: Clone> Cache<K, V> {
    pub(crate) fn new(lifetime: Duration, capacity: usize) -> Cache<K, V> {
        Cache { lifetime, capacity, values: Mutex::default() }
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
        if values.len() >= self.capacity && !values.contains_key(&key) {
            let oldest = values.iter().min_by_key(|(_, (read_at, _))| *read_at);
            if let Some(oldest) = oldest.map(|(key, _)| key.clone()) {
                values.remove(&oldest);
            }
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cache_drops_its_oldest_value_for_a_new_key_only() {
        let cache = Cache::new(Duration::from_secs(30), 2);
        for (key, secs) in [('b', 1), ('a', 2), ('a', 3), ('b', 4), ('c', 5)] {
            cache.insert(key, secs, Timestamp::from_secs(secs));
        }
        assert_eq!(['a', 'b', 'c'].map(|key| cache.last(&key)), [None, Some(4), Some(5)]);
    }
}
