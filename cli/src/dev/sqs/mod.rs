//! The embedded SQS. It runs on real time, so every wait is kept outside it, on the dev clock.

mod front;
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
    lines: Vec<Arc<Line>>,
}

/// One queue's messages that are waiting for their moment.
struct Line {
    queue: Queue,
    url: String,
    held: Mutex<BTreeMap<Timestamp, Vec<Held>>>,
    changed: Notify,
}

enum Held {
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
        let mut lines = Vec::new();
        for queue in Queue::ALL {
            let input = CreateQueueInput { queue_name: queue.name().into(), ..Default::default() };
            let url = engine.create_queue(input).await?.queue_url.context("a queue has no URL")?;
            lines.push(Arc::new(Line {
                queue,
                url,
                held: Mutex::default(),
                changed: Notify::new(),
            }));
        }
        let sqs = Arc::new(Sqs { url: server.url(), engine, clock, lines });
        let served = sqs.clone();
        tasks.spawn(server.serve(move |request, _| {
            let sqs = served.clone();
            async move { Some(sqs.answer(request).await) }
        }));
        Ok(sqs)
    }

    pub(super) fn queue_urls(&self) -> impl Iterator<Item = (Queue, &str)> {
        self.lines.iter().map(|line| (line.queue, line.url.as_str()))
    }

    /// When the first held message is due.
    pub(super) fn next_due(&self) -> Option<Timestamp> {
        self.lines.iter().filter_map(|line| line.next_due()).min()
    }

    fn hold(&self, line: &Line, message: Held, delay: Duration) {
        lock(&line.held).entry(self.clock.now() + delay).or_default().push(message);
        line.changed.notify_one();
    }
}

impl Line {
    fn next_due(&self) -> Option<Timestamp> {
        lock(&self.held).keys().next().copied()
    }

    fn take_due(&self, now: Timestamp) -> Vec<Held> {
        lock(&self.held).extract_if(..=now, |_, _| true).flat_map(|(_, due)| due).collect()
    }
}
