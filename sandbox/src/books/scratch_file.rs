//! A table's rows in a temporary SQLite file, so that history takes no memory.
//!
//! The journal fills it at each start, so it need not be durable. SQLite makes the file in the
//! system's temporary folder, and it disappears however the process ends.

use std::cell::OnceCell;
use std::error::Error;
use std::io;

use rusqlite::{Connection, OptionalExtension};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A negative `cache_size` is in KiB.
const SETUP: &str = "
    PRAGMA journal_mode = OFF;
    PRAGMA cache_size = -512;
    CREATE TABLE rows (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
    CREATE TABLE keys (key TEXT, id INTEGER, PRIMARY KEY (key, id)) WITHOUT ROWID;";

pub(super) struct ScratchFile {
    connection: Connection,
    first_error: OnceCell<String>,
}

impl ScratchFile {
    pub(super) fn create() -> io::Result<ScratchFile> {
        let connection = Connection::open("").map_err(io::Error::other)?;
        connection.execute_batch(SETUP).map_err(io::Error::other)?;
        Ok(ScratchFile { connection, first_error: OnceCell::new() })
    }

    pub(super) fn put(&self, id: u64, keys: &[String], row: &impl Serialize) {
        self.run(|connection| {
            let mut put_row = connection.prepare_cached("REPLACE INTO rows VALUES (?, ?)")?;
            put_row.execute((id, serde_json::to_string(row)?))?;
            let mut add_key =
                connection.prepare_cached("INSERT OR IGNORE INTO keys VALUES (?, ?)")?;
            for key in keys {
                add_key.execute((key, id))?;
            }
            Ok(())
        })
    }

    pub(super) fn get<T: DeserializeOwned>(&self, id: u64) -> Option<T> {
        self.run(|connection| {
            let mut select = connection.prepare_cached("SELECT json FROM rows WHERE id = ?")?;
            let json: Option<String> = select.query_row([id], |row| row.get(0)).optional()?;
            Ok(json.as_deref().map(serde_json::from_str).transpose()?)
        })
    }

    pub(super) fn ids_with(&self, key: &str) -> Vec<u64> {
        self.run(|connection| {
            let mut select =
                connection.prepare_cached("SELECT id FROM keys WHERE key = ? ORDER BY id")?;
            Ok(select.query_map([key], |row| row.get(0))?.collect::<Result<_, _>>()?)
        })
    }

    /// An error is kept for [`ScratchFile::check`], which runs before any reply is sent. That
    /// spares every lookup of every channel from handling it.
    fn run<T: Default>(&self, work: impl FnOnce(&Connection) -> Result<T, Box<dyn Error>>) -> T {
        work(&self.connection).unwrap_or_else(|error| {
            self.first_error.get_or_init(|| error.to_string());
            T::default()
        })
    }

    pub(super) fn check(&self) -> io::Result<()> {
        self.first_error.get().map_or(Ok(()), |error| Err(io::Error::other(error.clone())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_is_reported_from_then_on() {
        let file = ScratchFile::create().unwrap();
        file.put(1, &["key".into()], &"small");
        assert!(file.check().is_ok());
        // To SQLite this is a full disk.
        file.connection.execute_batch("PRAGMA max_page_count = 4").unwrap();
        file.put(2, &[], &"large".repeat(10_000));
        file.ids_with("key");
        assert!(file.check().unwrap_err().to_string().contains("full"));
    }
}
