//! The embedded SQS. Its engine runs on real time, so delays and redeliveries are timed here
//! instead, on the dev clock.

mod endpoint;
mod poller;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use feiqian_shared::model::Queue;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Clock;
use rustack_sqs_core::config::SqsConfig;
use rustack_sqs_core::provider::RustackSqs;
use rustack_sqs_model::input::CreateQueueInput;
use tokio::sync::Notify;

use super::clock::DevClock;
use super::events::{ACCOUNT_ID, REGION};
use super::server::Server;
use super::tasks::{Tasks, lock};

pub(super) struct Sqs {
    pub(super) url: String,
    engine: Arc<RustackSqs>,
    clock: Arc<DevClock>,
    buffers: Vec<Arc<DelayBuffer>>,
}

/// One queue's messages that are not due yet.
struct DelayBuffer {
    queue: Queue,
    url: String,
    messages: Mutex<BTreeMap<Timestamp, Vec<Delayed>>>,
    changed: Notify,
}

enum Delayed {
    Unsent { body: String },
    Failed { receipt_handle: String },
}

impl Sqs {
    pub(super) async fn start(clock: Arc<DevClock>, tasks: &Tasks) -> Result<Arc<Sqs>> {
        let server = Server::bind(0).await?;
        let engine = Arc::new(RustackSqs::new(SqsConfig {
            skip_signature_validation: true,
            default_region: REGION.into(),
            account_id: ACCOUNT_ID.into(),
            host: "127.0.0.1".into(),
            port: server.port(),
        }));
        let mut buffers = Vec::new();
        for queue in Queue::ALL {
            let input = CreateQueueInput { queue_name: queue.name().into(), ..Default::default() };
            let url = engine.create_queue(input).await?.queue_url.context("a queue has no URL")?;
            buffers.push(Arc::new(DelayBuffer {
                queue,
                url,
                messages: Mutex::default(),
                changed: Notify::new(),
            }));
        }
        let sqs = Arc::new(Sqs { url: server.url(), engine, clock, buffers });
        let served = sqs.clone();
        tasks.spawn(server.serve(move |request, _| {
            let sqs = served.clone();
            async move { Some(sqs.answer(request).await) }
        }));
        Ok(sqs)
    }

    pub(super) fn queue_urls(&self) -> impl Iterator<Item = (Queue, &str)> {
        self.buffers.iter().map(|buffer| (buffer.queue, buffer.url.as_str()))
    }

    /// When the first buffered message is due.
    pub(super) fn next_due(&self) -> Option<Timestamp> {
        self.buffers.iter().filter_map(|buffer| buffer.next_due()).min()
    }

    fn delay(&self, buffer: &DelayBuffer, message: Delayed, delay: Duration) {
        lock(&buffer.messages).entry(self.clock.now() + delay).or_default().push(message);
        buffer.changed.notify_one();
    }
}

impl DelayBuffer {
    fn next_due(&self) -> Option<Timestamp> {
        lock(&self.messages).keys().next().copied()
    }

    fn take_due(&self, now: Timestamp) -> Vec<Delayed> {
        lock(&self.messages).extract_if(..=now, |_, _| true).flat_map(|(_, due)| due).collect()
    }
}
