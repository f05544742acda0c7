//! Messages that wake workers. The record is the truth, so a message may be lost or doubled.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::time::Duration;

use aws_sdk_sqs::types::SendMessageBatchRequestEntry;
use futures_util::{StreamExt, stream};
use serde::{Deserialize, Serialize};

use super::Key;
use crate::environment::Environment;
use crate::error::{Error, Result};
use crate::model::{Job, Queue, TradeNo};
use crate::time::Timestamp;
use crate::world::{AwsAccess, World};

/// The longest that SQS delays a message. Later jobs wait for the dispatcher.
pub(super) const MAX_DELAY: Duration = Duration::from_secs(900);
const BATCH_MESSAGES: usize = 10;
const PARALLEL_BATCHES: usize = 8;

/// A queue message, which tells a worker to look at one record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct JobMessage {
    #[serde(flatten)]
    pub(crate) key: Key,
    pub(crate) due: Timestamp,
    queue: Queue,
    /// Set for an interim poll, which queries this trade although the order's job is not due.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) poll: Option<TradeNo>,
}

impl JobMessage {
    pub(crate) fn new(key: Key, job: Job) -> JobMessage {
        JobMessage { key, due: job.due, queue: job.queue, poll: None }
    }

    pub(crate) fn interim_poll(order: Key, trade: TradeNo, due: Timestamp) -> JobMessage {
        JobMessage { key: order, due, queue: Queue::Jobs, poll: Some(trade) }
    }
}

pub(crate) struct Queues {
    aws: AwsAccess,
    client: OnceLock<aws_sdk_sqs::Client>,
    urls: BTreeMap<Queue, String>,
    world: World,
}

impl Queues {
    pub(super) fn new(environment: &Environment, world: &World) -> Queues {
        Queues {
            aws: environment.aws.clone(),
            client: OnceLock::new(),
            urls: environment.queue_urls.clone(),
            world: world.clone(),
        }
    }

    pub(crate) fn connect_early(&self) {
        if let Some(url) = self.urls.get(&Queue::Jobs) {
            self.aws.connect_early_to_sqs(&self.world, url);
        }
    }

    /// Never fails: the dispatcher sends again whatever becomes overdue.
    pub(crate) async fn send(&self, messages: Vec<JobMessage>) {
        if let Err(error) = self.try_send(messages).await {
            tracing::warn!(%error, "messages were left to the dispatcher");
        }
    }

    /// Tries every batch, and then returns the first failure.
    pub(crate) async fn try_send(&self, mut messages: Vec<JobMessage>) -> Result<()> {
        messages.sort_by_key(|message| message.queue);
        let by_queue = messages.chunk_by(|left, right| left.queue == right.queue);
        let batches = by_queue.flat_map(|messages| messages.chunks(BATCH_MESSAGES));
        let sends: Vec<_> = batches.map(|batch| self.send_batch(batch)).collect();
        let results: Vec<_> =
            stream::iter(sends).buffer_unordered(PARALLEL_BATCHES).collect().await;
        results.into_iter().collect()
    }

    async fn send_batch(&self, batch: &[JobMessage]) -> Result<()> {
        let url = batch.first().and_then(|message| self.urls.get(&message.queue));
        let entries = batch.iter().enumerate().filter_map(|(id, message)| self.entry(id, message));
        let client = self.client.get_or_init(|| self.aws.sqs(&self.world));
        let request = client.send_message_batch().set_queue_url(url.cloned());
        let answer = request.set_entries(Some(entries.collect())).send().await;
        match answer.map_err(|error| Error::aws("SendMessageBatch", &error))?.failed.first() {
            Some(failed) => Err(Error::Unavailable(format!("SendMessageBatch: {}", failed.code))),
            None => Ok(()),
        }
    }

    fn entry(&self, id: usize, message: &JobMessage) -> Option<SendMessageBatchRequestEntry> {
        let delay = message.due.since(self.world.now()).min(MAX_DELAY);
        SendMessageBatchRequestEntry::builder()
            .id(id.to_string())
            .message_body(serde_json::to_string(message).ok()?)
            .delay_seconds(delay.as_millis().div_ceil(1000).try_into().ok()?)
            .build()
            .ok()
    }
}
