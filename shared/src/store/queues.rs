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
use crate::model::{Job, Queue};
use crate::time::Timestamp;
use crate::world::{AwsAccess, World};

/// The longest that SQS delays a message. Later jobs wait for the dispatcher.
pub(super) const MAX_DELAY: Duration = Duration::from_secs(900);
const BATCH_MESSAGES: usize = 10;
const PARALLEL_BATCHES: usize = 8;

/// A message: look at this record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Wake {
    #[serde(flatten)]
    pub(crate) key: Key,
    pub(crate) due: Timestamp,
    queue: Queue,
}

impl Wake {
    pub(crate) fn new(key: Key, job: Job) -> Wake {
        Wake { key, due: job.due, queue: job.queue }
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

    /// Never fails: the dispatcher sends again whatever becomes overdue.
    pub(crate) async fn send(&self, mut wakes: Vec<Wake>) {
        wakes.sort_by_key(|wake| wake.queue);
        let by_queue = wakes.chunk_by(|left, right| left.queue == right.queue);
        let batches = by_queue.flat_map(|wakes| wakes.chunks(BATCH_MESSAGES));
        let sends: Vec<_> = batches.map(|batch| self.send_batch(batch)).collect();
        let mut results = stream::iter(sends).buffer_unordered(PARALLEL_BATCHES);
        while let Some(result) = results.next().await {
            if let Err(error) = result {
                tracing::warn!(%error, "messages were left to the dispatcher");
            }
        }
    }

    async fn send_batch(&self, batch: &[Wake]) -> Result<()> {
        let url = batch.first().and_then(|wake| self.urls.get(&wake.queue));
        let entries = batch.iter().enumerate().filter_map(|(id, wake)| self.entry(id, wake));
        let client = self.client.get_or_init(|| self.aws.sqs(&self.world));
        let request = client.send_message_batch().set_queue_url(url.cloned());
        let answer = request.set_entries(Some(entries.collect())).send().await;
        match answer.map_err(|error| Error::aws("SendMessageBatch", &error))?.failed.first() {
            Some(failed) => Err(Error::Unavailable(format!("SendMessageBatch: {}", failed.code))),
            None => Ok(()),
        }
    }

    fn entry(&self, id: usize, wake: &Wake) -> Option<SendMessageBatchRequestEntry> {
        let delay = wake.due.since(self.world.now()).min(MAX_DELAY);
        SendMessageBatchRequestEntry::builder()
            .id(id.to_string())
            .message_body(serde_json::to_string(wake).ok()?)
            .delay_seconds(delay.as_millis().div_ceil(1000).try_into().ok()?)
            .build()
            .ok()
    }
}
