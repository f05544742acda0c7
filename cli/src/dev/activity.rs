//! What is running right now, so that the clock is never moved under work that is under way.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Clock;
use tokio::sync::watch;

use super::clock::DevClock;

tokio::task_local! {
    static REQUEST: Request;
}

#[derive(Clone, Default)]
pub(super) struct Activity(watch::Sender<State>);

#[derive(Default)]
struct State {
    /// Workers and sandbox deliveries.
    working: usize,
    requests_seen: u64,
    /// When each held request last asked to wake. It is awake from then until it asks again or ends.
    wakings: BTreeMap<u64, Timestamp>,
}

impl Activity {
    /// The system is busy until the result is dropped.
    pub(super) fn work(&self) -> Work {
        self.0.send_modify(|state| state.working += 1);
        Work(self.clone())
    }

    /// Runs an HTTP request, which starts to count only if it sleeps on the clock. Otherwise steady
    /// traffic would keep the clock from ever moving.
    pub(super) async fn request<T>(&self, request: impl Future<Output = T>) -> T {
        let mut id = 0;
        self.0.send_if_modified(|state| {
            state.requests_seen += 1;
            id = state.requests_seen;
            false
        });
        REQUEST.scope(Request { activity: self.clone(), id }, request).await
    }

    /// Resolves once nothing runs and nothing is due, with the next moment when something will be.
    /// Whoever takes work out of `next_due` must already hold a [`Work`].
    pub(super) async fn quiet(
        &self,
        clock: &DevClock,
        next_due: impl Fn() -> Option<Timestamp>,
    ) -> Option<Timestamp> {
        let mut next = None;
        let is_quiet = |state: &State| {
            next = state.wakings.values().copied().chain(next_due()).min();
            state.working == 0 && next.is_none_or(|next| next > clock.now())
        };
        self.0.subscribe().wait_for(is_quiet).await.ok();
        next
    }

    /// Has [`Activity::quiet`] look again, because due work was cancelled without being run.
    pub(super) fn recheck(&self) {
        self.0.send_modify(|_| ());
    }

    pub(super) async fn until_held(&self, request_count: usize) {
        self.0.subscribe().wait_for(|state| state.wakings.len() >= request_count).await.ok();
    }
}

pub(super) struct Work(Activity);

impl Drop for Work {
    fn drop(&mut self) {
        self.0.0.send_modify(|state| state.working -= 1);
    }
}

struct Request {
    activity: Activity,
    id: u64,
}

impl Drop for Request {
    fn drop(&mut self) {
        self.activity.0.send_if_modified(|state| state.wakings.remove(&self.id).is_some());
    }
}

/// The dev clock as functions get it: it notes when a request means to wake.
pub(super) struct FunctionClock(pub(super) Arc<DevClock>);

#[async_trait]
impl Clock for FunctionClock {
    fn now(&self) -> Timestamp {
        self.0.now()
    }

    async fn sleep_until(&self, deadline: Timestamp) {
        let note = |request: &Request| {
            request.activity.0.send_modify(|state| {
                state.wakings.insert(request.id, deadline);
            });
        };
        REQUEST.try_with(note).ok();
        self.0.sleep_until(deadline).await;
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use futures_util::FutureExt;
    use tokio::sync::oneshot;

    use super::*;
    use crate::dev::data::DataFolder;

    #[tokio::test]
    async fn a_held_request_is_waited_for_only_while_it_is_awake() {
        let folder = tempfile::tempdir().unwrap();
        let data = Arc::new(DataFolder::open(folder.path()).unwrap());
        let (clock, activity) =
            (Arc::new(DevClock::open(data, Duration::ZERO).unwrap()), Activity::default());
        let waking = clock.now() + Duration::from_hours(1);
        let (finish, finished) = oneshot::channel();
        let function_clock = FunctionClock(clock.clone());
        let mut request = Box::pin(activity.request(async {
            function_clock.sleep_until(waking).await;
            finished.await.unwrap()
        }));
        let quiet = || activity.quiet(&clock, || None).now_or_never();

        assert_eq!(request.as_mut().now_or_never(), None);
        assert_eq!(quiet(), Some(Some(waking)));
        clock.jump_to(waking).unwrap();
        assert_eq!(request.as_mut().now_or_never(), None);
        assert_eq!(quiet(), None);
        finish.send("paid").unwrap();
        assert_eq!(request.as_mut().now_or_never(), Some("paid"));
        assert_eq!(quiet(), Some(None));
    }
}
