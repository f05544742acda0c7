//! Runs the same tests against independent emulators of DynamoDB and SQS.
//!
//! With `FEIQIAN_TEST_DYNAMODB` set to an emulator's URL, every answer about the table comes from
//! there. With `FEIQIAN_TEST_QUEUE` set to a queue's URL, each message must be accepted there too.
//! The embedded table and queues still get a copy, because moving the clock relies on them.

use async_trait::async_trait;
use bytes::Bytes;
use feiqian::dev::Loopback;
use feiqian_shared::world::{BodyStream, Outgoing, Transport, TransportError};
use http::header::{AUTHORIZATION, CONTENT_LENGTH};
use http::{Request, Response};
use serde_json::Value;
use tokio::sync::Mutex;

pub(super) struct EmulatorNetwork {
    network: Loopback,
    /// The emulator keeps a table for each 12-digit access key, so a random key isolates each test.
    account: u64,
    /// Serialises writes, because both tables must see racing writes in the same order.
    writing: Mutex<()>,
}

impl Default for EmulatorNetwork {
    fn default() -> EmulatorNetwork {
        let account = fastrand::u64(1..10_u64.pow(12));
        EmulatorNetwork { network: Loopback::default(), account, writing: Mutex::default() }
    }
}

impl EmulatorNetwork {
    fn move_to_emulator(&self, request: &mut Request<Bytes>, url: &str) {
        let signature = request.headers()[AUTHORIZATION].to_str().unwrap();
        let signature = signature.replace("=local/", &format!("={:012}/", self.account));
        request.headers_mut().insert(AUTHORIZATION, signature.parse().unwrap());
        *request.uri_mut() = url.parse().unwrap();
    }

    async fn copy_to_queue(&self, outgoing: &Outgoing, queue_url: &str) {
        let mut request = outgoing.request.clone();
        let mut batch: Value = serde_json::from_slice(request.body()).unwrap();
        batch["QueueUrl"] = queue_url.into();
        *request.body_mut() = batch.to_string().into();
        *request.uri_mut() =
            url::Url::parse(queue_url).unwrap().join("/").unwrap().as_str().parse().unwrap();
        request.headers_mut().remove(CONTENT_LENGTH);

        let copy = Outgoing::new(request, super::MAX_WAIT);
        let answer = self.network.send(copy, usize::MAX).await.unwrap().into_body();
        let answer: Value = serde_json::from_slice(&answer).unwrap_or_default();
        let count = |list: &Value| list.as_array().map(Vec::len);
        if count(&answer["Successful"]) != count(&batch["Entries"]) {
            // Abort, because a panic here would count as the function's own and the dispatcher
            // would resend the message, hiding the failure.
            eprintln!("the outside queue refused {batch}: {answer}");
            std::process::abort();
        }
    }
}

#[async_trait]
impl Transport for EmulatorNetwork {
    async fn open(&self, mut outgoing: Outgoing) -> Result<Response<BodyStream>, TransportError> {
        let target = outgoing.request.headers().get("x-amz-target");
        let target = target.map_or("", |target| target.to_str().unwrap());
        let _write_lock;
        if target.starts_with("DynamoDB")
            && let Ok(url) = std::env::var("FEIQIAN_TEST_DYNAMODB")
        {
            if !["GetItem", "Query", "Scan"].iter().any(|read| target.ends_with(read)) {
                _write_lock = self.writing.lock().await;
                let copy = Outgoing::new(outgoing.request.clone(), super::MAX_WAIT);
                self.network.send(copy, usize::MAX).await?;
            }
            self.move_to_emulator(&mut outgoing.request, &url);
            outgoing.timeout = super::MAX_WAIT;
        } else if target == "AmazonSQS.SendMessageBatch"
            && let Ok(url) = std::env::var("FEIQIAN_TEST_QUEUE")
        {
            self.copy_to_queue(&outgoing, &url).await;
        }
        self.network.open(outgoing).await
    }
}
