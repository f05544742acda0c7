//! The background tasks of one system, so that they can all be aborted together. `tokio-util`'s
//! `TaskTracker` cannot abort its tasks.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;
use tokio::task::JoinSet;

#[derive(Clone)]
pub(super) struct Tasks(Arc<Mutex<Option<JoinSet<()>>>>);

impl Tasks {
    pub(super) fn new() -> Tasks {
        Tasks(Arc::new(Mutex::new(Some(JoinSet::new()))))
    }

    /// Does nothing once the tasks have been ended.
    pub(super) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        if let Some(running) = lock(&self.0).as_mut() {
            while running.try_join_next().is_some() {}
            running.spawn(task);
        }
    }

    /// Runs `task` to its end even if the caller stops waiting. `None` if the task panicked, which
    /// the panic hook prints, or was aborted.
    pub(super) fn detach<F>(&self, task: F) -> impl Future<Output = Option<F::Output>> + use<F>
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let (sender, receiver) = oneshot::channel();
        self.spawn(async move {
            // Sending fails if the caller has stopped waiting, which is allowed.
            sender.send(task.await).ok();
        });
        async { receiver.await.ok() }
    }

    /// Dropping the result aborts every task.
    pub(super) fn take(&self) -> JoinSet<()> {
        lock(&self.0).take().unwrap_or_default()
    }
}

/// Ignores poisoning, so that a panic in one function does not stop the whole system.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
