//! The dev clock: real time plus an offset that only grows.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::{Clock, SystemClock};
use tokio::sync::watch;

use super::data::DataFolder;

/// The file that holds the offset in milliseconds. Functions in other processes read it too.
pub(super) const CLOCK_FILE: &str = "clock";

pub(super) struct DevClock {
    data: Arc<DataFolder>,
    offset_ms: watch::Sender<i64>,
}

impl DevClock {
    /// A new data folder's clock starts `behind` real time.
    pub(super) fn open(data: Arc<DataFolder>, behind: Duration) -> Result<DevClock> {
        let offset_ms =
            data.read_or_make(CLOCK_FILE, || Ok(-i64::try_from(behind.as_millis())?))?;
        Ok(DevClock { data, offset_ms: watch::Sender::new(offset_ms) })
    }

    /// Does nothing if `moment` has passed. Calls must not overlap.
    pub(super) fn jump_to(&self, moment: Timestamp) -> Result<()> {
        let offset_ms = moment.millis().saturating_sub(SystemClock.now().millis());
        if offset_ms > *self.offset_ms.borrow() {
            // The offset is saved first, so that no record gets a timestamp that a crash would roll
            // back.
            self.data.write_json(CLOCK_FILE, &offset_ms)?;
            self.offset_ms.send_replace(offset_ms);
        }
        Ok(())
    }

    /// Sleeps for ever if there is no deadline.
    pub(super) async fn sleep_until_some(&self, deadline: Option<Timestamp>) {
        match deadline {
            Some(deadline) => self.sleep_until(deadline).await,
            None => std::future::pending().await,
        }
    }
}

#[async_trait]
impl Clock for DevClock {
    fn now(&self) -> Timestamp {
        SystemClock.shifted(*self.offset_ms.borrow())
    }

    fn real_now(&self) -> Timestamp {
        SystemClock.now()
    }

    async fn sleep_until(&self, deadline: Timestamp) {
        let mut jumps = self.offset_ms.subscribe();
        while self.now() < deadline {
            // A timeout and a jump both lead to the same check of the deadline.
            tokio::time::timeout(deadline.since(self.now()), jumps.changed()).await.ok();
        }
    }
}
