//! Tracks running work, so that the clock is never moved while work is in progress.

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Clock;
use tokio::sync::watch;

use super::clock::DevClock;

tokio::task_local! {
    static REQUEST: TrackedRequest;
}

#[derive(Clone, Default)]
pub(super) struct Activity(watch::Sender<State>);

#[derive(Default)]
struct State {
    /// How many worker batches and sandbox deliveries are running.
    working: usize,
    requests_seen: u64,
    /// The latest wake time of each held request. A request is awake from that time until it sleeps
    /// again or ends.
    wake_times: BTreeMap<u64, Timestamp>,
}

impl Activity {
    /// Marks the system as busy until the guard is dropped.
    pub(super) fn begin_work(&self) -> WorkGuard {
        self.0.send_modify(|state| state.working += 1);
        WorkGuard(self.clone())
    }

    /// Runs an HTTP request, which counts as activity only once it has slept on the clock.
    /// Otherwise steady traffic would keep the clock from ever moving.
    pub(super) async fn request<T>(&self, request: impl Future<Output = T>) -> T {
        let mut id = 0;
        self.0.send_if_modified(|state| {
            state.requests_seen += 1;
            id = state.requests_seen;
            false
        });
        REQUEST.scope(TrackedRequest { activity: self.clone(), id }, request).await
    }

    /// Waits until nothing is running or due, and returns the next due time. Code that removes work
    /// from `next_due` must already hold a [`WorkGuard`].
    pub(super) async fn wait_until_idle(
        &self,
        clock: &DevClock,
        next_due: impl Fn() -> Option<Timestamp>,
    ) -> Option<Timestamp> {
        let mut next = None;
        let is_idle = |state: &State| {
            next = state.wake_times.values().copied().chain(next_due()).min();
            state.working == 0 && next.is_none_or(|next| next > clock.now())
        };
        // Waiting fails only once the sender is dropped, and `self` holds the sender.
        self.0.subscribe().wait_for(is_idle).await.ok();
        next
    }

    /// Makes [`Activity::wait_until_idle`] check again, for when due work is cancelled without
    /// running.
    pub(super) fn recheck(&self) {
        self.0.send_modify(|_| ());
    }

    pub(super) async fn until_held(&self, request_count: usize) {
        // Waiting fails only once the sender is dropped, and `self` holds the sender.
        self.0.subscribe().wait_for(|state| state.wake_times.len() >= request_count).await.ok();
    }
}

pub(super) struct WorkGuard(Activity);

impl Drop for WorkGuard {
    fn drop(&mut self) {
        self.0.0.send_modify(|state| state.working -= 1);
    }
}

struct TrackedRequest {
    activity: Activity,
    id: u64,
}

impl Drop for TrackedRequest {
    fn drop(&mut self) {
        self.activity.0.send_if_modified(|state| state.wake_times.remove(&self.id).is_some());
    }
}

/// The dev clock for functions. It records when a sleeping request will wake.
pub(super) struct FunctionClock(pub(super) Arc<DevClock>);

#[async_trait]
impl Clock for FunctionClock {
    fn now(&self) -> Timestamp {
        self.0.now()
    }

    fn real_now(&self) -> Timestamp {
        self.0.real_now()
    }

    async fn sleep_until(&self, deadline: Timestamp) {
        let note = |request: &TrackedRequest| {
            request.activity.0.send_modify(|state| {
                state.wake_times.insert(request.id, deadline);
            });
        };
        // A worker sleeps outside any request, and then has no wake time to record.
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
        let wake_time = clock.now() + Duration::from_hours(1);
        let (finish, finished) = oneshot::channel();
        let function_clock = FunctionClock(clock.clone());
        let mut request = Box::pin(activity.request(async {
            function_clock.sleep_until(wake_time).await;
            finished.await.unwrap()
        }));
        let idle = || activity.wait_until_idle(&clock, || None).now_or_never();

        assert_eq!(request.as_mut().now_or_never(), None);
        assert_eq!(idle(), Some(Some(wake_time)));
        clock.jump_to(wake_time).unwrap();
        assert_eq!(request.as_mut().now_or_never(), None);
        assert_eq!(idle(), None);
        finish.send("paid").unwrap();
        assert_eq!(request.as_mut().now_or_never(), Some("paid"));
        assert_eq!(idle(), Some(None));
    }
}
