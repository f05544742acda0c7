//! For the channel clients' tests: a scripted world, sample trades and published signatures.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::StreamExt;
use serde::Deserialize;
use serde_json::Value;

use super::RefundCall;
use crate::model::{
    ChannelError, ChannelId, Outcome, RefusalKind, Scene, Trade, TradeContext, TradeNo,
};
use crate::money::Fen;
use crate::signing::rsa::PublicKey;
use crate::time::Timestamp;
use crate::world::{BodyStream, Clock, Outgoing, Random, Transport, TransportError, World};

pub(super) const NUMBER: &str = "1234567890123456789000123456";
pub(super) const REFUND_NUMBER: &str = "123456789012345678900012345601";
pub(super) const OTHER_NUMBER: &str = "9999999999999999999900123456";

/// A clock that moves when told, and a channel that gives the answers queued for it, then none.
pub(super) struct Script {
    now: Mutex<Timestamp>,
    draws: AtomicU8,
    answers: Mutex<VecDeque<http::Response<Vec<u8>>>>,
    sent: Mutex<Vec<Outgoing>>,
}

impl Script {
    pub(super) fn new() -> Arc<Script> {
        Arc::new(Script {
            now: Mutex::new(start()),
            draws: AtomicU8::default(),
            answers: Mutex::default(),
            sent: Mutex::default(),
        })
    }

    pub(super) fn world(self: &Arc<Script>) -> World {
        World { clock: self.clone(), random: self.clone(), transport: self.clone() }
    }

    pub(super) fn advance(&self, duration: Duration) {
        let later = self.now() + duration;
        *self.now.lock().unwrap() = later;
    }

    pub(super) fn answer(&self, response: http::Response<Vec<u8>>) {
        self.answers.lock().unwrap().push_back(response);
    }

    /// The requests since the last time of asking.
    pub(super) fn sent(&self) -> Vec<Outgoing> {
        std::mem::take(&mut self.sent.lock().unwrap())
    }

    /// Runs a call from a test that is not async, and forgets what it sent.
    pub(super) fn run<T>(&self, call: impl Future<Output = T>) -> T {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
        let outcome = runtime.unwrap().block_on(call);
        self.sent();
        outcome
    }

    pub(super) fn last_sent(&self) -> Outgoing {
        self.sent().pop().unwrap()
    }
}

#[async_trait]
impl Clock for Script {
    fn now(&self) -> Timestamp {
        *self.now.lock().unwrap()
    }

    async fn sleep_until(&self, deadline: Timestamp) {
        self.advance(deadline.since(self.now()));
    }
}

impl Random for Script {
    fn fill(&self, bytes: &mut [u8]) {
        bytes.fill(self.draws.fetch_add(1, Ordering::Relaxed));
    }
}

#[async_trait]
impl Transport for Script {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        self.sent.lock().unwrap().push(outgoing);
        let answer = self.answers.lock().unwrap().pop_front();
        // Lets simultaneous calls overlap.
        tokio::task::yield_now().await;
        let answer = answer.ok_or_else(|| TransportError("the connection was dropped".into()))?;
        Ok(answer.map(|body| futures_util::stream::iter([Ok(Bytes::from(body))]).boxed()))
    }
}

pub(super) fn response(status: u16, body: impl Into<Vec<u8>>) -> http::Response<Vec<u8>> {
    http::Response::builder().status(status).body(body.into()).unwrap()
}

/// Half an hour into 1 February in Beijing.
pub(super) fn start() -> Timestamp {
    Timestamp::parse_rfc3339("2026-01-31T16:30:00Z").unwrap()
}

pub(super) fn trade(channel: ChannelId, scene: Scene) -> Trade {
    let lifetime = Duration::from_secs(if scene == Scene::Barcode { 45 } else { 900 });
    Trade {
        number: TradeNo::parse(NUMBER).unwrap(),
        channel,
        scene,
        amount: Fen::new(100),
        subject: "绿茶".into(),
        expires_at: start() + lifetime,
        context: TradeContext {
            visitor: None,
            payer_app: None,
            payer_ip: Some("203.0.113.7".into()),
            return_url: Some("https://shop.example/done?a=1&b=2".into()),
            quit_url: Some("https://shop.example/quit".into()),
            till: None,
            account: None,
        },
    }
}

pub(super) fn refund(trade: &Trade) -> RefundCall<'_> {
    RefundCall {
        trade,
        number: REFUND_NUMBER.into(),
        amount: Fen::new(30),
        reason: "缺货😢",
        refunded_besides: Fen::ZERO,
        is_payment_confirmed: true,
        was_refused: false,
    }
}

/// `base` with the members of `changes`. A null removes one.
pub(super) fn with(mut base: Value, changes: Value) -> Value {
    let members = base.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    base
}

/// An outcome without the wording of its error.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Class<T> {
    Done(T),
    Refused(RefusalKind),
    Unknown,
}

pub(super) fn class<T>(outcome: Outcome<T>) -> Class<T> {
    match outcome {
        Ok(value) => Class::Done(value),
        Err(ChannelError::Refused(refusal)) => Class::Refused(refusal.kind),
        Err(ChannelError::Unknown(_)) => Class::Unknown,
    }
}

/// A signature from WeChat Pay's documents, or from the tests of Alipay's Node SDK or yansongda/pay.
#[derive(Deserialize)]
pub(super) struct Vector {
    public_key: String,
    pub(super) signature: String,
    #[serde(default)]
    pub(super) message: String,
}

impl Vector {
    pub(super) fn named(name: &str) -> Vector {
        let all = serde_json::from_str::<BTreeMap<String, Vector>>(include_str!("vectors.json"));
        all.unwrap().remove(name).unwrap()
    }

    pub(super) fn key(&self) -> PublicKey {
        PublicKey::parse(&self.public_key).unwrap()
    }
}
