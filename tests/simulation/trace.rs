//! The run's clock, and the trace of what happened.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::sync::Mutex;

use async_trait::async_trait;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Clock;
use tokio::time::Instant;

/// Tokio's paused clock, which jumps to the next timer whenever every task is waiting.
#[derive(Clone, Copy)]
pub(crate) struct PausedClock {
    start: Timestamp,
    started: Instant,
}

impl PausedClock {
    pub(crate) fn starting_at(start: Timestamp) -> PausedClock {
        PausedClock { start, started: Instant::now() }
    }

    pub(crate) fn ahead_by(self, error_ms: i64) -> PausedClock {
        PausedClock { start: Timestamp::from_millis(self.start.millis() + error_ms), ..self }
    }
}

#[async_trait]
impl Clock for PausedClock {
    fn now(&self) -> Timestamp {
        self.start + self.started.elapsed()
    }

    async fn sleep_until(&self, deadline: Timestamp) {
        tokio::time::sleep_until(self.started + deadline.since(self.start)).await;
    }
}

/// Holds nothing that depends on the channels' keys, which are new in each process.
#[derive(Default)]
pub(crate) struct Trace {
    pub(crate) text: Mutex<String>,
    /// How often each fault struck and each kind of answer was given.
    pub(crate) tally: Mutex<BTreeMap<String, u64>>,
}

impl Trace {
    pub(crate) fn note(&self, at: Timestamp, actor: &str, event: impl Display) {
        let time = at.format("%d %H:%M:%S%.3f");
        writeln!(self.text.lock().unwrap(), "{time} {actor:<26} {event}").unwrap();
    }

    pub(crate) fn count(&self, name: &str) {
        *self.tally.lock().unwrap().entry(name.into()).or_default() += 1;
    }
}
