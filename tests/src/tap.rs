//! A tap on all that the functions send: it records each call, and can spoil chosen ones.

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

use super::outside::Outside;
use super::policy::refusals;
use super::traffic::{Sent, Traffic};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Nothing happens, and no answer comes. The AWS SDK tries four times.
    LoseRequest,
    /// No answer comes, and it happens only at [`Tap::deliver_late`].
    Delay,
    /// It happens, but no answer comes.
    LoseReply,
    /// It happens, and its answer waits for [`Tap::overtake`].
    HoldReply,
    /// It happens twice. For SQS, a doubled message.
    Double,
    /// SQS says yes and keeps nothing: a lost message.
    Swallow,
    /// DynamoDB is over its capacity. The AWS SDK tries four times.
    Throttle,
    /// DynamoDB met another transaction on the same item.
    Conflict,
    /// DynamoDB or SQS refuses for good, so the AWS SDK does not try again.
    Deny,
    /// A query's first page is empty, and the others hold two items.
    ShortPages,
}

/// Which calls meet a fault: by default, the next one of its action.
#[derive(Clone, Debug)]
pub struct Rule {
    action: &'static str,
    fault: Fault,
    function: Option<&'static str>,
    spared: usize,
    times: usize,
}

impl Rule {
    /// `action` is the start of a [`Sent::action`]: `SendMessage` takes batches too, and "" all.
    pub fn new(action: &'static str, fault: Fault) -> Rule {
        Rule { action, fault, function: None, spared: 0, times: 1 }
    }

    pub fn by(self, function: &'static str) -> Rule {
        Rule { function: Some(function), ..self }
    }

    /// Lets so many calls through first.
    pub fn after(self, spared: usize) -> Rule {
        Rule { spared, ..self }
    }

    pub fn times(self, times: usize) -> Rule {
        Rule { times, ..self }
    }

    pub fn always(self) -> Rule {
        self.times(usize::MAX)
    }

    fn strike(&mut self, call: &Sent) -> Option<Fault> {
        let is_caller = self.function.is_none_or(|function| function == call.function());
        if !is_caller || !call.action.starts_with(self.action) {
            return None;
        }
        if self.spared > 0 {
            self.spared -= 1;
            return None;
        }
        self.times = self.times.checked_sub(1)?;
        Some(self.fault)
    }
}

#[derive(Default)]
pub struct Tap {
    pub(super) network: Arc<Outside>,
    rules: Mutex<Vec<Rule>>,
    calls: Mutex<Vec<Sent>>,
    /// Counts starts and ends, to tell which calls overlapped.
    moments: AtomicU64,
    delayed: Mutex<Vec<Outgoing>>,
    reply_held: Notify,
    reply_released: Notify,
    /// What AWS would have refused.
    refused: Mutex<BTreeSet<String>>,
}

impl Tap {
    pub fn add(&self, rule: Rule) {
        self.rules.lock().unwrap().push(rule);
    }

    /// Waits for a reply to meet [`Fault::HoldReply`], and lets it go once `first` is done.
    pub async fn overtake(&self, first: impl Future<Output = ()>) {
        let held = tokio::time::timeout(super::PATIENCE, self.reply_held.notified());
        held.await.expect("a reply is held");
        first.await;
        self.reply_released.notify_one();
    }

    /// Lets the one request that met [`Fault::Delay`] arrive.
    pub async fn deliver_late(&self) {
        let outgoing = self.delayed.lock().unwrap().pop().expect("a request is delayed");
        self.network.send(outgoing, usize::MAX).await.unwrap();
    }

    /// Removes every rule.
    pub fn heal(&self) {
        self.rules.lock().unwrap().clear();
    }

    /// The calls that have ended since the start, or since this was last called.
    pub fn take(&self) -> Traffic {
        Traffic(std::mem::take(&mut self.calls.lock().unwrap()))
    }

    /// Fails the test if a function did what its role does not allow.
    pub(super) fn check_policies(&self) {
        let refused = self.refused.lock().unwrap();
        assert!(refused.is_empty(), "add the `Need` to the table of functions: {refused:?}");
    }

    async fn carry(
        &self,
        mut outgoing: Outgoing,
        call: &mut Sent,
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
impl Transport for Tap {
    async fn open(&self, outgoing: Outgoing) -> Result<Response<BodyStream>, TransportError> {
        let request = &outgoing.request;
        let target = request.headers().get("x-amz-target").and_then(|value| value.to_str().ok());
        let (service, action) = match target.and_then(|target| target.split_once('.')) {
            Some(("AmazonSQS", action)) => ("sqs", action),
            Some((_, action)) => ("dynamodb", action),
            None => ("", request.uri().path()),
        };
        let mut call = Sent {
            service,
            action: action.into(),
            invocation: Invocation::current(),
            request: serde_json::from_slice(request.body()).unwrap_or_default(),
            response: Value::Null,
            fault: None,
            span: self.moments.fetch_add(1, Ordering::Relaxed)..0,
        };
        self.refused.lock().unwrap().extend(refusals(call.function(), &call));
        call.fault = self.rules.lock().unwrap().iter_mut().find_map(|rule| rule.strike(&call));
        let outcome = self.carry(outgoing, &mut call).await;
        call.span.end = self.moments.fetch_add(1, Ordering::Relaxed);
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
