//! Intercepts the functions' outgoing calls, to record them and to inject faults.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use bytes::Bytes;
use feiqian::dev::lambda::Invocation;
use feiqian_shared::world::{BodyStream, Outgoing, Transport, TransportError};
use futures_util::StreamExt;
use http::Response;
use serde_json::{Value, json};
use tokio::sync::Notify;

use super::emulators::EmulatorNetwork;
use super::fault::{Fault, Rule};
use super::policy::policy_violations;
use super::traffic::{RecordedCall, Traffic};

#[derive(Default)]
pub struct Interceptor {
    pub(super) network: Arc<EmulatorNetwork>,
    rules: Mutex<Vec<Rule>>,
    calls: Mutex<Vec<RecordedCall>>,
    /// Counts the starts and ends of calls, to tell which calls overlapped.
    sequence: AtomicU64,
    delayed: Mutex<Vec<Outgoing>>,
    reply_held: Notify,
    reply_released: Notify,
    /// The actions that IAM would have denied.
    violations: Mutex<BTreeSet<String>>,
}

impl Interceptor {
    pub fn add(&self, rule: Rule) {
        self.rules.lock().unwrap().push(rule);
    }

    /// Waits until [`Fault::HoldReply`] holds a reply, runs `first`, and then releases the reply.
    pub async fn run_before_reply(&self, first: impl Future<Output = ()>) {
        let held = tokio::time::timeout(super::MAX_WAIT, self.reply_held.notified());
        held.await.expect("a reply is held");
        first.await;
        self.reply_released.notify_one();
    }

    /// Delivers the request that [`Fault::Delay`] delayed.
    pub async fn deliver_late(&self) {
        let outgoing = self.delayed.lock().unwrap().pop().expect("a request is delayed");
        self.network.send(outgoing, usize::MAX).await.unwrap();
    }

    /// Removes every rule.
    pub fn clear_rules(&self) {
        self.rules.lock().unwrap().clear();
    }

    /// Removes and returns the calls that have ended so far.
    pub fn take(&self) -> Traffic {
        Traffic(std::mem::take(&mut self.calls.lock().unwrap()))
    }

    /// Fails the test if a function did what its role does not allow.
    pub(super) fn check_policies(&self) {
        let violations = self.violations.lock().unwrap();
        assert!(violations.is_empty(), "add the `Need` to the table of functions: {violations:?}");
    }

    async fn forward(
        &self,
        mut outgoing: Outgoing,
        call: &mut RecordedCall,
    ) -> Result<Response<BodyStream>, TransportError> {
        let lost = || TransportError("lost by the test".into());
        match call.fault {
            None => {}
            Some(Fault::LoseRequest) => return Err(lost()),
            Some(Fault::Delay) => {
                self.delayed.lock().unwrap().push(outgoing);
                return Err(lost());
            }
            Some(Fault::LoseReply) => {
                return self.network.send(outgoing, usize::MAX).await.and(Err(lost()));
            }
            Some(Fault::HoldReply) => {
                let response = self.network.send(outgoing, usize::MAX).await?;
                self.reply_held.notify_one();
                self.reply_released.notified().await;
                return Ok(response.map(stream));
            }
            Some(Fault::Double) => {
                let (request, identity) = (outgoing.request.clone(), outgoing.identity.clone());
                self.network.send(Outgoing { request, identity, ..outgoing }, usize::MAX).await?;
            }
            Some(Fault::Swallow) => {
                return Ok(aws_answer(200, &json!({ "Successful": [], "Failed": [] })));
            }
            Some(Fault::Throttle) => {
                return Ok(aws_error("ProvisionedThroughputExceededException"));
            }
            Some(Fault::Deny) => return Ok(aws_error("AccessDeniedException")),
            Some(Fault::Conflict) => return Ok(conflict(&call.request)),
            Some(Fault::ShortPages) => {
                let (mut query, first) = (call.request.clone(), json!({ "pk": { "S": "first" } }));
                if query["ExclusiveStartKey"].is_null() {
                    call.response = json!({ "Items": [], "Count": 0, "LastEvaluatedKey": first });
                    return Ok(aws_answer(200, &call.response));
                }
                query["Limit"] = json!(2);
                query.as_object_mut().unwrap().retain(|_, value| *value != first);
                *outgoing.request.body_mut() = query.to_string().into();
                outgoing.request.headers_mut().remove(http::header::CONTENT_LENGTH);
            }
        }
        if call.service.is_empty() {
            return self.network.open(outgoing).await;
        }
        let response = self.network.send(outgoing, usize::MAX).await?;
        call.response = serde_json::from_slice(response.body()).unwrap_or_default();
        Ok(response.map(stream))
    }
}

#[async_trait]
impl Transport for Interceptor {
    async fn open(&self, outgoing: Outgoing) -> Result<Response<BodyStream>, TransportError> {
        let request = &outgoing.request;
        let target = request.headers().get("x-amz-target").and_then(|value| value.to_str().ok());
        let (service, action) = match target.and_then(|target| target.split_once('.')) {
            Some(("AmazonSQS", action)) => ("sqs", action),
            Some((_, action)) => ("dynamodb", action),
            None => ("", request.uri().path()),
        };
        let mut call = RecordedCall {
            service,
            action: action.into(),
            invocation: Invocation::current(),
            request: serde_json::from_slice(request.body()).unwrap_or_default(),
            response: Value::Null,
            fault: None,
            span: self.sequence.fetch_add(1, Ordering::Relaxed)..0,
        };
        self.violations.lock().unwrap().extend(policy_violations(call.function(), &call));
        call.fault = self.rules.lock().unwrap().iter_mut().find_map(|rule| rule.fault_for(&call));
        let outcome = self.forward(outgoing, &mut call).await;
        call.span.end = self.sequence.fetch_add(1, Ordering::Relaxed);
        self.calls.lock().unwrap().push(call);
        outcome
    }
}

fn conflict(request: &Value) -> Response<BodyStream> {
    let Some(actions) = request["TransactItems"].as_array() else {
        return aws_error("TransactionConflictException");
    };
    let code = |index| json!({ "Code": if index == 0 { "TransactionConflict" } else { "None" } });
    let reasons: Value = (0..actions.len()).map(code).collect();
    let error = json!({ "__type": "TransactionCanceledException", "CancellationReasons": reasons });
    aws_answer(400, &error)
}

fn aws_error(name: &str) -> Response<BodyStream> {
    aws_answer(400, &json!({ "__type": name, "message": "injected by the test" }))
}

fn aws_answer(status: u16, body: &Value) -> Response<BodyStream> {
    Response::builder().status(status).body(stream(body.to_string().into())).unwrap()
}

fn stream(body: Bytes) -> BodyStream {
    futures_util::stream::iter([Ok(body)]).boxed()
}
