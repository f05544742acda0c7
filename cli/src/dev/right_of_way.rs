//! Keeps a backlog of jobs from standing between a payer and the table.

use async_trait::async_trait;
use feiqian_functions::{Function, Trigger};
use feiqian_shared::world::{BodyStream, Outgoing, Transport, TransportError};
use tokio::sync::Semaphore;

use super::lambda::Invocation;

/// One is served while the next is on its way.
const WORKERS_AT_THE_TABLE: usize = 2;

/// The embedded DynamoDB serves one call at a time. Workers queue here instead of there, so that a
/// request waits behind a few of their calls and not behind hundreds.
pub(super) struct RightOfWay<T> {
    transport: T,
    turns: Semaphore,
}

impl<T> RightOfWay<T> {
    pub(super) fn new(transport: T) -> RightOfWay<T> {
        RightOfWay { transport, turns: Semaphore::new(WORKERS_AT_THE_TABLE) }
    }
}

#[async_trait]
impl<T: Transport> Transport for RightOfWay<T> {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        let must_queue = is_worker() && is_for_the_table(&outgoing);
        let _turn = if must_queue { self.turns.acquire().await.ok() } else { None };
        self.transport.open(outgoing).await
    }
}

fn is_worker() -> bool {
    let function = Invocation::current().and_then(|run| Function::named(run.function));
    function.is_some_and(|function| matches!(function.trigger, Trigger::Queue(_)))
}

fn is_for_the_table(outgoing: &Outgoing) -> bool {
    let target = outgoing.request.headers().get("x-amz-target");
    target.is_some_and(|target| target.as_bytes().starts_with(b"DynamoDB"))
}
