//! Emulates Lambda's SQS trigger: it passes batches to the worker and redelivers failed messages
//! later.

use std::sync::Arc;
use std::time::Duration;

use feiqian_shared::Gateway;
use feiqian_shared::world::Clock;
use rustack_sqs_model::error::SqsError;
use rustack_sqs_model::input::{
    ChangeMessageVisibilityInput, DeleteMessageInput, ReceiveMessageInput, SendMessageInput,
};
use rustack_sqs_model::types::Message;
use tokio::sync::Semaphore;

use super::{DelayBuffer, Delayed, Sqs};
use crate::dev::activity::Activity;
use crate::dev::events::QueueMessage;
use crate::dev::lambda;
use crate::dev::tasks::Tasks;

const BATCH_MESSAGES: i32 = 10;
/// The limit for each queue, high enough that unresponsive merchants do not block the others.
const CONCURRENT_BATCHES: usize = 32;
const REDELIVERY_GAP: Duration = Duration::from_mins(1);
const MAX_RECEIVES: u32 = 5;
/// SQS's maximum, so that redelivery is timed by the dev clock and not by the engine.
const VISIBILITY_SECS: i32 = 43_200;

#[derive(Clone)]
struct Poller {
    sqs: Arc<Sqs>,
    buffer: Arc<DelayBuffer>,
    gateway: Arc<Gateway>,
    activity: Activity,
    tasks: Tasks,
    batch_permits: Arc<Semaphore>,
}

impl Sqs {
    pub(in crate::dev) fn start_pollers(
        self: &Arc<Sqs>,
        gateway: &Arc<Gateway>,
        activity: &Activity,
        tasks: &Tasks,
    ) {
        for buffer in &self.buffers {
            let poller = Poller {
                sqs: self.clone(),
                buffer: buffer.clone(),
                gateway: gateway.clone(),
                activity: activity.clone(),
                tasks: tasks.clone(),
                batch_permits: Arc::new(Semaphore::new(CONCURRENT_BATCHES)),
            };
            tasks.spawn(poller.run());
        }
    }
}

impl Poller {
    async fn run(self) {
        loop {
            tokio::select! {
                () = self.buffer.changed.notified() => {}
                () = self.sqs.clock.sleep_until_some(self.buffer.next_due()) => {
                    let _work = self.activity.begin_work();
                    self.log_failure(self.release_due().await);
                    self.log_failure(self.start_batches().await);
                }
            }
        }
    }

    async fn release_due(&self) -> Result<(), SqsError> {
        for message in self.buffer.take_due(self.sqs.clock.now()) {
            let queue_url = self.buffer.url.clone();
            match message {
                Delayed::Unsent { body: message_body } => {
                    let input = SendMessageInput { queue_url, message_body, ..Default::default() };
                    self.sqs.engine.send_message(input).await?;
                }
                Delayed::Failed { receipt_handle } => {
                    let input = ChangeMessageVisibilityInput {
                        queue_url,
                        receipt_handle,
                        visibility_timeout: 0,
                    };
                    self.sqs.engine.change_message_visibility(input).await?;
                }
            }
        }
        Ok(())
    }

    async fn start_batches(&self) -> Result<(), SqsError> {
        while let Ok(permit) = self.batch_permits.clone().acquire_owned().await {
            let input = ReceiveMessageInput {
                queue_url: self.buffer.url.clone(),
                max_number_of_messages: Some(BATCH_MESSAGES),
                visibility_timeout: Some(VISIBILITY_SECS),
                message_system_attribute_names: vec!["All".into()],
                ..Default::default()
            };
            let batch = self.sqs.engine.receive_message(input).await?.messages;
            if batch.is_empty() {
                break;
            }
            let (poller, work) = (self.clone(), self.activity.begin_work());
            self.tasks.spawn(async move {
                let batch = batch.into_iter().map(to_queue_message).collect();
                poller.log_failure(poller.run_batch(batch).await);
                drop((permit, work));
            });
        }
        Ok(())
    }

    async fn run_batch(&self, batch: Vec<QueueMessage>) -> Result<(), SqsError> {
        let failed = lambda::deliver(&self.gateway, self.buffer.queue, &batch).await;
        for QueueMessage { id, receipt_handle, body, receive_count } in batch {
            if failed.contains(&id) {
                if receive_count < MAX_RECEIVES {
                    let message = Delayed::Failed { receipt_handle };
                    self.sqs.delay(&self.buffer, message, REDELIVERY_GAP);
                    continue;
                }
                tracing::error!(queue = self.buffer.queue.name(), body, "dead letter");
            }
            let input = DeleteMessageInput { queue_url: self.buffer.url.clone(), receipt_handle };
            self.sqs.engine.delete_message(input).await?;
        }
        Ok(())
    }

    /// Only logs the error, because the dispatcher finds the job of a lost message again.
    fn log_failure(&self, outcome: Result<(), SqsError>) {
        if let Err(error) = outcome {
            tracing::error!(queue = self.buffer.queue.name(), %error, "the embedded SQS failed");
        }
    }
}

/// The engine sets every field. Were the count missing, the message would get no further delivery,
/// so that it cannot loop.
fn to_queue_message(message: Message) -> QueueMessage {
    let receive_count = message.attributes.get("ApproximateReceiveCount");
    QueueMessage {
        receive_count: receive_count.and_then(|count| count.parse().ok()).unwrap_or(MAX_RECEIVES),
        id: message.message_id.unwrap_or_default(),
        receipt_handle: message.receipt_handle.unwrap_or_default(),
        body: message.body.unwrap_or_default(),
    }
}
