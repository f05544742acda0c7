//! Limits the workers' concurrent DynamoDB calls, so that a backlog of jobs does not delay
//! requests.

use async_trait::async_trait;
use feiqian_functions::{Function, Trigger};
use feiqian_shared::world::{BodyStream, Outgoing, Transport, TransportError};
use tokio::sync::Semaphore;

use super::lambda::Invocation;

/// Two keep DynamoDB busy: one call is served while the next is in transit.
const MAX_CONCURRENT_TABLE_CALLS: usize = 2;

/// The embedded DynamoDB serves one call at a time. Workers wait for a permit here, so that a
/// request queues behind a few of their calls and not behind hundreds.
pub(super) struct WorkerThrottle<T> {
    transport: T,
    permits: Semaphore,
}

impl<T> WorkerThrottle<T> {
    pub(super) fn new(transport: T) -> WorkerThrottle<T> {
        WorkerThrottle { transport, permits: Semaphore::new(MAX_CONCURRENT_TABLE_CALLS) }
    }
}

#[async_trait]
impl<T: Transport> Transport for WorkerThrottle<T> {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        let must_queue = is_worker() && is_table_call(&outgoing);
        // Acquiring fails only on a closed semaphore, and this one is never closed.
        let _permit = if must_queue { self.permits.acquire().await.ok() } else { None };
        self.transport.open(outgoing).await
    }
}

fn is_worker() -> bool {
    let function = Invocation::current().and_then(|run| Function::named(run.function));
    function.is_some_and(|function| matches!(function.trigger, Trigger::Queue(_)))
}

fn is_table_call(outgoing: &Outgoing) -> bool {
    let target = outgoing.request.headers().get("x-amz-target");
    target.is_some_and(|target| target.as_bytes().starts_with(b"DynamoDB"))
}
