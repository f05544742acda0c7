//! The SQS endpoint. It buffers the messages sent to our queues, and passes every other call,
//! malformed ones included, to the embedded SQS.

use std::collections::BTreeSet;
use std::time::Duration;

use bytes::Bytes;
use feiqian_shared::world::{Random, SystemRandom};
use http::{Request, Response};
use http_body_util::BodyExt;
use rustack_sqs_core::handler::RustackSqsHandler;
use rustack_sqs_core::message::md5_of_body;
use rustack_sqs_http::body::SqsResponseBody;
use rustack_sqs_http::dispatch::SqsHandler;
use rustack_sqs_http::response::{error_to_response, json_response};
use rustack_sqs_http::router::resolve_operation;
use rustack_sqs_model::error::SqsError;
use rustack_sqs_model::input::{SendMessageBatchInput, SendMessageInput};
use rustack_sqs_model::operations::SqsOperation;
use serde_json::{Value, json};

use super::{DelayBuffer, Delayed, Sqs};

const MAX_DELAY_SECS: u64 = 900;
const MAX_BATCH_ENTRIES: usize = 10;
const MAX_MESSAGE_BYTES: usize = 1 << 20;

impl Sqs {
    pub(super) async fn answer(&self, request: Request<Bytes>) -> Response<Bytes> {
        let request_id = SystemRandom.hex(16);
        let answer = self.run_operation(request, &request_id).await;
        let (head, body) =
            answer.unwrap_or_else(|error| error_to_response(&error, &request_id)).into_parts();
        // The body is already in memory, so collecting it cannot fail.
        Response::from_parts(head, body.collect().await.unwrap_or_default().to_bytes())
    }

    async fn run_operation(
        &self,
        request: Request<Bytes>,
        request_id: &str,
    ) -> Result<Response<SqsResponseBody>, SqsError> {
        let (operation, body) = (resolve_operation(request.headers())?, request.into_body());
        let answer = if operation == SqsOperation::SendMessage
            && let Ok(input) = serde_json::from_slice::<SendMessageInput>(&body)
            && let Some(buffer) = self.buffer_for(&input.queue_url)
        {
            self.accept(buffer, input.message_body, input.delay_seconds)?
        } else if operation == SqsOperation::SendMessageBatch
            && let Ok(input) = serde_json::from_slice::<SendMessageBatchInput>(&body)
            && let Some(buffer) = self.buffer_for(&input.queue_url)
        {
            self.accept_batch(buffer, input)?
        } else {
            let engine = RustackSqsHandler::new(self.engine.clone());
            return engine.handle_operation(operation, body).await;
        };
        Ok(json_response(answer.to_string().into(), request_id))
    }

    fn buffer_for(&self, queue_url: &str) -> Option<&DelayBuffer> {
        self.buffers
            .iter()
            .map(AsRef::as_ref)
            .find(|buffer: &&DelayBuffer| queue_url.rsplit('/').next() == Some(buffer.queue.name()))
    }

    fn accept(
        &self,
        buffer: &DelayBuffer,
        body: String,
        delay: Option<i32>,
    ) -> Result<Value, SqsError> {
        let delay = delay.unwrap_or(0);
        let Ok(delay_secs @ 0..=MAX_DELAY_SECS) = u64::try_from(delay) else {
            return Err(SqsError::invalid_parameter_value(format!(
                "DelaySeconds must be from 0 to {MAX_DELAY_SECS}, not {delay}."
            )));
        };
        if !(1..=MAX_MESSAGE_BYTES).contains(&body.len()) {
            return Err(SqsError::invalid_parameter_value(format!(
                "MessageBody must have from 1 to {MAX_MESSAGE_BYTES} bytes."
            )));
        }
        let receipt =
            json!({ "MessageId": SystemRandom.hex(16), "MD5OfMessageBody": md5_of_body(&body) });
        self.delay(buffer, Delayed::Unsent { body }, Duration::from_secs(delay_secs));
        Ok(receipt)
    }

    /// As at AWS, one bad entry fails alone.
    fn accept_batch(
        &self,
        buffer: &DelayBuffer,
        batch: SendMessageBatchInput,
    ) -> Result<Value, SqsError> {
        let ids: BTreeSet<&String> = batch.entries.iter().map(|entry| &entry.id).collect();
        match batch.entries.len() {
            0 => return Err(SqsError::empty_batch_request()),
            count if count > MAX_BATCH_ENTRIES => return Err(SqsError::too_many_entries_in_batch()),
            count if count > ids.len() => return Err(SqsError::batch_entry_ids_not_distinct()),
            _ => {}
        }
        let (mut successful, mut failed) = (Vec::new(), Vec::new());
        for entry in batch.entries {
            match self.accept(buffer, entry.message_body, entry.delay_seconds) {
                Ok(mut receipt) => {
                    receipt["Id"] = entry.id.into();
                    successful.push(receipt);
                }
                Err(error) => failed.push(json!({
                    "Id": entry.id,
                    "Code": "InvalidParameterValue",
                    "Message": error.message,
                    "SenderFault": true,
                })),
            }
        }
        Ok(json!({ "Successful": successful, "Failed": failed }))
    }
}
