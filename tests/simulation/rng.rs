//! The one source of randomness in a run.

use std::sync::Mutex;
use std::time::Duration;

use feiqian_shared::world::Random;

pub(crate) struct SeededRng(Mutex<fastrand::Rng>);

impl SeededRng {
    pub(crate) fn new(seed: u64) -> SeededRng {
        SeededRng(Mutex::new(fastrand::Rng::with_seed(seed)))
    }

    pub(crate) fn one_in(&self, count: u64) -> bool {
        self.below(count) == 0
    }

    pub(crate) fn pick<T: Clone>(&self, choices: &[T]) -> T {
        self.0.lock().unwrap().choice(choices).unwrap().clone()
    }

    /// Picks a choice, usually the last. `None` if there is none.
    pub(crate) fn recent<T: Clone>(&self, choices: &[T]) -> Option<T> {
        let last = choices.last()?;
        Some(if self.one_in(3) { self.pick(choices) } else { last.clone() })
    }

    /// A duration below one of the limits, so that short durations are as common as long ones.
    pub(crate) fn span(&self, limits_ms: &[u64]) -> Duration {
        Duration::from_millis(1 + self.below(self.pick(limits_ms)))
    }

    pub(crate) async fn pause(&self, limits_ms: &[u64]) {
        tokio::time::sleep(self.span(limits_ms)).await;
    }
}

impl Random for SeededRng {
    fn fill(&self, bytes: &mut [u8]) {
        self.0.lock().unwrap().fill(bytes);
    }
}
