//! The data folder, with a lock against other processes and atomic file writes.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(super) struct DataFolder {
    root: PathBuf,
    /// The operating system releases the lock however the process ends.
    lock: File,
}

impl DataFolder {
    pub(super) fn open(root: &Path) -> Result<DataFolder> {
        let unusable = || format!("cannot use {} as the data folder", root.display());
        fs::create_dir_all(root).with_context(unusable)?;
        let root = root.canonicalize().with_context(unusable)?;
        let lock = File::create(root.join("lock")).with_context(unusable)?;
        match lock.try_lock() {
            Ok(()) => Ok(DataFolder { root, lock }),
            Err(TryLockError::WouldBlock) => bail!(
                "{} is in use by another `feiqian dev`; stop that one or choose another --data",
                root.display()
            ),
            Err(TryLockError::Error(error)) => Err(error).with_context(unusable),
        }
    }

    /// Unlocks the folder for another system, even while tasks still hold this value.
    pub(super) fn release(&self) {
        // A second release may fail, and closing the file drops the lock in any case.
        self.lock.unlock().ok();
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    /// `None` if the file has never been written.
    pub(super) fn read_json<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let path = self.path(name);
        match fs::read(&path) {
            Ok(bytes) => serde_json::from_slice(&bytes).with_context(|| {
                format!("{} is damaged; delete the data folder to start afresh", path.display())
            }),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
    }

    /// Reads the file, or on the first start creates it with the value from `make`.
    pub(super) fn read_or_make<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if let Some(value) = self.read_json(name)? {
            return Ok(value);
        }
        let value = make()?;
        self.write_json(name, &value)?;
        Ok(value)
    }

    pub(super) fn write_json(&self, name: &str, value: &impl Serialize) -> Result<()> {
        self.write(name, &serde_json::to_string_pretty(value)?)
    }

    /// Replaces the file atomically. The draft has a fixed name, unlike one from `tempfile`, so
    /// that repeated crashes leave no pile of drafts.
    pub(super) fn write(&self, name: &str, text: &str) -> Result<()> {
        let (path, draft) = (self.path(name), self.path(&format!("{name}.new")));
        let mut options = File::options();
        options.write(true).create(true).truncate(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        options
            .open(&draft)
            .and_then(|mut file| file.write_all(text.as_bytes()))
            .and_then(|()| fs::rename(&draft, &path))
            .with_context(|| format!("cannot write {}", path.display()))
    }
}
