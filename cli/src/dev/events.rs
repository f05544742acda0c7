//! The events that SQS and the schedule send to a function.
//!
//! They are plain JSON in AWS's documented form, so that they test the functions' own event types.

use feiqian_shared::model::Queue;
use feiqian_shared::time::Timestamp;
use rustack_sqs_core::message::md5_of_body;
use serde_json::{Value, json};

pub(super) const REGION: &str = "us-east-1";
pub(super) const ACCOUNT_ID: &str = "000000000000";

#[derive(Clone, Debug)]
pub struct QueueMessage {
    pub id: String,
    pub receipt_handle: String,
    pub body: String,
    /// 1 on the first delivery.
    pub receive_count: u32,
}

pub fn queue_event(queue: Queue, batch: &[QueueMessage], now: Timestamp) -> Value {
    let record = |message: &QueueMessage| {
        json!({
            "messageId": message.id,
            "receiptHandle": message.receipt_handle,
            "body": message.body,
            "md5OfBody": md5_of_body(&message.body),
            "attributes": {
                "ApproximateReceiveCount": message.receive_count.to_string(),
                "ApproximateFirstReceiveTimestamp": now.millis().to_string(),
                "SentTimestamp": now.millis().to_string(),
                "SenderId": ACCOUNT_ID,
            },
            "messageAttributes": {},
            "eventSource": "aws:sqs",
            "eventSourceARN": format!("arn:aws:sqs:{REGION}:{ACCOUNT_ID}:{}", queue.name()),
            "awsRegion": REGION,
        })
    };
    json!({ "Records": batch.iter().map(record).collect::<Vec<_>>() })
}

/// The ids of the messages to deliver again. As on Lambda, the whole batch fails if the function
/// gave no result or named a message outside the batch.
pub(super) fn failed_ids(batch: &[QueueMessage], answer: Option<&Value>) -> Vec<String> {
    let named = answer.and_then(|answer| {
        let failures = answer["batchItemFailures"].as_array().into_iter().flatten();
        failures
            .map(|failure| batch.iter().find(|message| failure["itemIdentifier"] == message.id))
            .collect::<Option<Vec<_>>>()
    });
    let failed = named.unwrap_or_else(|| batch.iter().collect());
    failed.into_iter().map(|message| message.id.clone()).collect()
}

pub fn schedule_event(now: Timestamp) -> Value {
    json!({
        "version": "0",
        "id": now.millis().to_string(),
        "detail-type": "Scheduled Event",
        "source": "aws.events",
        "account": ACCOUNT_ID,
        "time": now.rfc3339(),
        "region": REGION,
        "resources": [],
        "detail": {},
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_fails_by_message_unless_the_answer_is_unusable() {
        let batch = ["a", "b"].map(|id| QueueMessage {
            id: id.into(),
            receipt_handle: String::new(),
            body: String::new(),
            receive_count: 1,
        });
        let naming = |id| Some(json!({ "batchItemFailures": [{ "itemIdentifier": id }] }));
        let check = |answer: Option<Value>, expected: &[&str]| {
            assert_eq!(failed_ids(&batch, answer.as_ref()), expected, "{answer:?}");
        };
        check(Some(json!({ "batchItemFailures": [] })), &[]);
        check(Some(Value::Null), &[]);
        check(naming("b"), &["b"]);
        check(naming("c"), &["a", "b"]);
        check(None, &["a", "b"]);
    }
}
