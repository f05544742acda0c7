//! Lambda's side of a queue: batches go to the worker, and what fails comes back later.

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

use super::{Held, Line, Sqs};
use crate::dev::activity::Activity;
use crate::dev::events::QueueMessage;
use crate::dev::lambda;
use crate::dev::tasks::Tasks;

const BATCH_MESSAGES: i32 = 10;
/// For each queue. Enough that merchants who hang leave room for the others.
const CONCURRENT_BATCHES: usize = 32;
const REDELIVERY_GAP: Duration = Duration::from_mins(1);
const MAX_RECEIVES: u32 = 5;
/// The longest there is, so that a message comes back only when the dev clock says so.
const VISIBILITY_SECS: i32 = 43_200;

#[derive(Clone)]
struct Poller {
    sqs: Arc<Sqs>,
    line: Arc<Line>,
    gateway: Arc<Gateway>,
    activity: Activity,
    tasks: Tasks,
    room: Arc<Semaphore>,
}

impl Sqs {
    pub(in crate::dev) fn start_pollers(
        self: &Arc<Sqs>,
        gateway: &Arc<Gateway>,
        activity: &Activity,
        tasks: &Tasks,
    ) {
        for line in &self.lines {
            let poller = Poller {
                sqs: self.clone(),
                line: line.clone(),
                gateway: gateway.clone(),
                activity: activity.clone(),
                tasks: tasks.clone(),
                room: Arc::new(Semaphore::new(CONCURRENT_BATCHES)),
            };
            tasks.spawn(poller.run());
        }
    }
}

impl Poller {
    async fn run(self) {
        loop {
            tokio::select! {
                () = self.line.changed.notified() => {}
                () = self.sqs.clock.sleep_until_some(self.line.next_due()) => {
                    let _work = self.activity.work();
                    self.report(self.release_due().await);
                    self.report(self.start_batches().await);
                }
            }
        }
    }

    async fn release_due(&self) -> Result<(), SqsError> {
        for held in self.line.take_due(self.sqs.clock.now()) {
            let queue_url = self.line.url.clone();
            match held {
                Held::Unsent { body: message_body } => {
                    let input = SendMessageInput { queue_url, message_body, ..Default::default() };
                    self.sqs.engine.send_message(input).await?;
                }
                Held::Failed { receipt_handle } => {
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
        while let Ok(place) = self.room.clone().acquire_owned().await {
            let input = ReceiveMessageInput {
                queue_url: self.line.url.clone(),
                max_number_of_messages: Some(BATCH_MESSAGES),
                visibility_timeout: Some(VISIBILITY_SECS),
                message_system_attribute_names: vec!["All".into()],
                ..Default::default()
            };
            let batch = self.sqs.engine.receive_message(input).await?.messages;
            if batch.is_empty() {
                break;
            }
            let (poller, work) = (self.clone(), self.activity.work());
            self.tasks.spawn(async move {
                poller.report(poller.run_batch(batch.into_iter().map(received).collect()).await);
                drop((place, work));
            });
        }
        Ok(())
    }

    async fn run_batch(&self, batch: Vec<QueueMessage>) -> Result<(), SqsError> {
        let failed = lambda::deliver(&self.gateway, self.line.queue, &batch).await;
        for QueueMessage { id, receipt_handle, body, receive_count } in batch {
            if failed.contains(&id) {
                if receive_count < MAX_RECEIVES {
                    self.sqs.hold(&self.line, Held::Failed { receipt_handle }, REDELIVERY_GAP);
                    continue;
                }
                tracing::error!(queue = self.line.queue.name(), body, "dead letter");
            }
            let input = DeleteMessageInput { queue_url: self.line.url.clone(), receipt_handle };
            self.sqs.engine.delete_message(input).await?;
        }
        Ok(())
    }

    /// A message lost here does no harm: the dispatcher finds its job again.
    fn report(&self, outcome: Result<(), SqsError>) {
        if let Err(error) = outcome {
            tracing::error!(queue = self.line.queue.name(), %error, "the embedded SQS failed");
        }
    }
}

fn received(message: Message) -> QueueMessage {
    let receive_count = message.attributes.get("ApproximateReceiveCount");
    QueueMessage {
        receive_count: receive_count.and_then(|count| count.parse().ok()).unwrap_or(MAX_RECEIVES),
        id: message.message_id.unwrap_or_default(),
        receipt_handle: message.receipt_handle.unwrap_or_default(),
        body: message.body.unwrap_or_default(),
    }
}
