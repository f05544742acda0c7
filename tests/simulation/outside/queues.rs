//! SQS: the one call that functions make, and the pollers that feed the workers.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use feiqian::dev::QueueMessage;
use feiqian::dev::lambda::deliver;
use feiqian_functions::Trigger;
use feiqian_shared::model::Queue;
use feiqian_shared::signing::md5_hex;
use serde_json::{Value, json};

use super::{Request, Response, lambda, respond};
use crate::faults::Fault;
use crate::sim::Sim;

const MAX_DELAY_SECS: u64 = 900;
const MAX_BATCH: usize = 10;
const VISIBILITY: Duration = Duration::from_mins(6);
/// After this many receives a message goes to the dead-letter queue, which the simulation does not
/// read.
const MAX_RECEIVES: u32 = 5;

/// The messages that are visible.
#[derive(Default)]
pub(crate) struct Queues(Mutex<BTreeMap<Queue, Vec<QueueMessage>>>);

pub(super) fn answer(sim: &Arc<Sim>, request: &Request) -> Response {
    assert_eq!(request.headers()["x-amz-target"], "AmazonSQS.SendMessageBatch");
    let input: Value = serde_json::from_slice(request.body()).unwrap();
    let queue = Queue::ALL.into_iter().find(|queue| input["QueueUrl"] == queue.name()).unwrap();
    let entries = input["Entries"].as_array().unwrap();
    assert!((1..=MAX_BATCH).contains(&entries.len()));

    let (mut successful, mut failed) = (Vec::new(), Vec::new());
    for entry in entries {
        let (id, body) = (&entry["Id"], entry["MessageBody"].as_str().unwrap());
        let delay_secs = entry["DelaySeconds"].as_u64().unwrap_or(0);
        assert!(delay_secs <= MAX_DELAY_SECS);
        if sim.injects(Fault::BatchEntryFailed) {
            failed.push(json!({ "Id": id, "Code": "InternalError", "SenderFault": false }));
            continue;
        }
        successful.push(json!({ "Id": id, "MessageId": id, "MD5OfMessageBody": md5_hex(body) }));
        let is_lost = sim.injects(Fault::MessageLost);
        let copies = if is_lost { 0 } else { 1 + u8::from(sim.injects(Fault::MessageDoubled)) };
        for _ in 0..copies {
            let lag_ms: &[u64] =
                if sim.injects(Fault::MessageLate) { &[5_000, 200_000] } else { &[60] };
            let delay = Duration::from_secs(delay_secs) + sim.rng.span(lag_ms);
            let (id, body) = (sim.serial().to_string(), body.to_owned());
            let message = QueueMessage { receipt_handle: id.clone(), id, body, receive_count: 1 };
            show_after(sim, queue, message, delay);
        }
    }
    respond(200, json!({ "Successful": successful, "Failed": failed }))
}

fn show_after(sim: &Arc<Sim>, queue: Queue, message: QueueMessage, delay: Duration) {
    let sim = sim.clone();
    tokio::spawn(async move {
        tokio::time::sleep(delay).await;
        sim.queues.0.lock().unwrap().entry(queue).or_default().push(message);
        sim.rng.pause(&[20]).await;
        poll(&sim, queue).await;
    });
}

async fn poll(sim: &Arc<Sim>, queue: Queue) {
    let batch: Vec<QueueMessage> = {
        let mut queues = sim.queues.0.lock().unwrap();
        let visible = queues.entry(queue).or_default();
        visible.drain(..visible.len().min(MAX_BATCH)).collect()
    };
    if batch.is_empty() {
        return;
    }
    let reads = |trigger: &Trigger| matches!(trigger, Trigger::Queue(read) if *read == queue);
    let failed = lambda::invoke(sim, reads, |gateway| deliver(gateway, queue, &batch)).await;
    for mut message in batch {
        let has_failed = failed.as_ref().is_none_or(|ids| ids.contains(&message.id));
        if has_failed && message.receive_count < MAX_RECEIVES {
            message.receive_count += 1;
            show_after(sim, queue, message, VISIBILITY);
        }
    }
}
