//! Numbered rows that can also be found by key, kept in memory or on disk.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::scratch_file::ScratchFile;

pub(super) struct Table<T> {
    storage: Storage<T>,
    /// Ids start at 1 and leave no gaps, so this is also the number of rows.
    last_id: u64,
}

enum Storage<T> {
    /// Rows are boxed to save memory: ids only rise, which leaves each tree node half empty.
    Memory {
        rows: BTreeMap<u64, Box<T>>,
        ids_by_key: BTreeMap<String, BTreeSet<u64>>,
    },
    Disk(ScratchFile),
}

impl<T> Default for Table<T> {
    fn default() -> Table<T> {
        let storage = Storage::Memory { rows: BTreeMap::new(), ids_by_key: BTreeMap::new() };
        Table { storage, last_id: 0 }
    }
}

impl<T: Clone + Serialize + DeserializeOwned> Table<T> {
    pub(super) fn on_disk() -> io::Result<Table<T>> {
        Ok(Table { storage: Storage::Disk(ScratchFile::create()?), last_id: 0 })
    }

    /// Adds or replaces a row. It keeps any keys that it had before.
    pub(super) fn put(&mut self, id: u64, keys: Vec<String>, row: Box<T>) {
        self.last_id = self.last_id.max(id);
        match &mut self.storage {
            Storage::Memory { rows, ids_by_key } => {
                rows.insert(id, row);
                for key in keys {
                    ids_by_key.entry(key).or_default().insert(id);
                }
            }
            Storage::Disk(file) => file.put(id, &keys, &row),
        }
    }

    pub(super) fn last_id(&self) -> u64 {
        self.last_id
    }

    /// A copy of the row, to be changed and put back.
    pub(super) fn get(&self, id: u64) -> Option<T> {
        match &self.storage {
            Storage::Memory { rows, .. } => rows.get(&id).map(|row| T::clone(row)),
            Storage::Disk(file) => file.get(id),
        }
    }

    /// Oldest first, read one at a time.
    pub(super) fn all(&self) -> impl DoubleEndedIterator<Item = T> {
        (1..=self.last_id).filter_map(|id| self.get(id))
    }

    /// Oldest first, read one at a time.
    pub(super) fn with_key<'a>(
        &'a self,
        key: &str,
    ) -> impl DoubleEndedIterator<Item = T> + use<'a, T> {
        let ids = match &self.storage {
            Storage::Memory { ids_by_key, .. } => {
                ids_by_key.get(key).into_iter().flatten().copied().collect()
            }
            Storage::Disk(file) => file.ids_with(key),
        };
        ids.into_iter().filter_map(|id| self.get(id))
    }

    /// Fails if any read or write has ever failed, since a row may then have seemed absent.
    pub(super) fn check(&self) -> io::Result<()> {
        match &self.storage {
            Storage::Memory { .. } => Ok(()),
            Storage::Disk(file) => file.check(),
        }
    }
}
