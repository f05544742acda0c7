//! Where the time comes from.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use async_trait::async_trait;

use crate::time::Timestamp;

#[async_trait]
pub trait Clock: Send + Sync {
    fn now(&self) -> Timestamp;

    async fn sleep_until(&self, deadline: Timestamp);

    /// The time on other machines, which differs only where this clock has been moved by hand.
    fn real_now(&self) -> Timestamp {
        self.now()
    }
}

pub struct SystemClock;

impl SystemClock {
    pub fn shifted(&self, offset_ms: i64) -> Timestamp {
        Timestamp::from_millis(self.now().millis().saturating_add(offset_ms))
    }
}

#[async_trait]
impl Clock for SystemClock {
    fn now(&self) -> Timestamp {
        Timestamp::default() + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
    }

    async fn sleep_until(&self, deadline: Timestamp) {
        tokio::time::sleep(deadline.since(self.now())).await;
    }
}

/// Differs from the system by the milliseconds written in a file, as `feiqian dev` keeps them.
pub struct OffsetFileClock(pub PathBuf);

#[async_trait]
impl Clock for OffsetFileClock {
    fn now(&self) -> Timestamp {
        let offset_ms =
            std::fs::read_to_string(&self.0).ok().and_then(|text| text.trim().parse().ok());
        SystemClock.shifted(offset_ms.unwrap_or(0))
    }

    fn real_now(&self) -> Timestamp {
        SystemClock.now()
    }

    async fn sleep_until(&self, deadline: Timestamp) {
        // Sleeps in short steps, because the file may move the time forward meanwhile.
        while self.now() < deadline {
            tokio::time::sleep(deadline.since(self.now()).min(Duration::from_millis(50))).await;
        }
    }
}
