//! Runs the dispatcher each minute, and advances the clock from one due time to the next.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use bytes::Bytes;
use feiqian_shared::Gateway;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Clock;
use http::{Method, Request, Response, StatusCode};
use serde_json::{Map, Value, json};
use tokio::sync::Mutex;

use super::activity::Activity;
use super::channels::Channels;
use super::clock::DevClock;
use super::dynamodb::DynamoDb;
use super::lambda;
use super::server::json_response;
use super::sqs::Sqs;

/// The dispatcher runs this often, and sends the jobs that come due within this long.
const TICK: Duration = Duration::from_mins(1);
/// How long, in real time, the work due at one instant may take.
const IDLE_TIMEOUT: Duration = Duration::from_mins(2);
const MAX_ADVANCE_SECS: u64 = 366 * 24 * 3600;

pub(super) struct Scheduler {
    pub(super) clock: Arc<DevClock>,
    pub(super) activity: Activity,
    pub(super) gateway: Arc<Gateway>,
    pub(super) dynamodb: DynamoDb,
    pub(super) sqs: Arc<Sqs>,
    pub(super) channels: Arc<Channels>,
    /// When the dispatcher last ran or was skipped as idle. Only the holder of this lock may move
    /// the clock.
    pub(super) last_tick: Mutex<Timestamp>,
}

impl Scheduler {
    pub(super) async fn run(self: Arc<Scheduler>, mut next_tick: Timestamp) {
        loop {
            self.clock.sleep_until(next_tick).await;
            next_tick = self.tick_if_due().await;
        }
    }

    /// Runs the dispatcher unless it has run this minute, and returns the time of its next run.
    pub(super) async fn tick_if_due(&self) -> Timestamp {
        let mut last_tick = self.last_tick.lock().await;
        if tick_after(*last_tick) <= self.clock.now() {
            self.tick(&mut last_tick).await;
        }
        tick_after(*last_tick)
    }

    /// `POST /control/clock`
    pub(super) async fn control(&self, request: &Request<Bytes>) -> Response<Bytes> {
        let refuse = |status, error: &str| json_response(status, &json!({ "error": error }));
        if request.method() != Method::POST {
            return refuse(StatusCode::METHOD_NOT_ALLOWED, "this control takes POST");
        }
        match requested_advance(request.body()) {
            Err(problem) => refuse(StatusCode::BAD_REQUEST, &problem),
            Ok(span) => match self.advance(span).await {
                Ok(now) => json_response(StatusCode::OK, &json!({ "now": now.secs() })),
                Err(error) => refuse(StatusCode::INTERNAL_SERVER_ERROR, &format!("{error:#}")),
            },
        }
    }

    async fn advance(&self, span: Duration) -> Result<Timestamp> {
        let mut last_tick = self.last_tick.lock().await;
        let start = self.clock.now();
        let target = start + span;
        if !span.is_zero() && self.dispatch_needed_from()?.is_some_and(|from| from <= start) {
            self.tick(&mut last_tick).await;
        }
        // Each iteration moves the clock forward, so `span` bounds the loop.
        while self.clock.now() < target {
            let stop = self.wait_until_idle().await?.map_or(target, |due| due.min(target));
            match self.useful_tick(*last_tick, stop)? {
                Some(moment) => {
                    self.clock.jump_to(moment)?;
                    self.tick(&mut last_tick).await;
                }
                None => {
                    self.clock.jump_to(stop)?;
                    *last_tick = stop.max(*last_tick);
                }
            }
        }
        self.wait_until_idle().await?;
        self.tick(&mut last_tick).await;
        self.wait_until_idle().await?;
        Ok(self.clock.now())
    }

    /// The first tick after `last_tick`, and no later than `until`, that would find a job.
    fn useful_tick(&self, last_tick: Timestamp, until: Timestamp) -> Result<Option<Timestamp>> {
        let first = tick_after(last_tick);
        if first > until {
            return Ok(None);
        }
        let useful = self.dispatch_needed_from()?.map(|from| first.max(tick_after(from)));
        Ok(useful.filter(|tick| *tick <= until))
    }

    /// The earliest time at which a job needs the dispatcher. A job without a message needs the
    /// tick before it is due. A job with a message needs a tick only if it is still pending
    /// afterwards, which means that the message was lost.
    fn dispatch_needed_from(&self) -> Result<Option<Timestamp>> {
        let jobs = self.dynamodb.jobs()?.into_iter();
        Ok(jobs.map(|job| if job.has_message { job.due } else { job.due - TICK }).min())
    }

    async fn tick(&self, last_tick: &mut Timestamp) {
        *last_tick = self.clock.now();
        lambda::tick(&self.gateway).await;
    }

    /// Waits for all due work to finish, and returns the next due time.
    async fn wait_until_idle(&self) -> Result<Option<Timestamp>> {
        let next_due = || self.sqs.next_due().into_iter().chain(self.channels.next_due()).min();
        let idle = self.activity.wait_until_idle(&self.clock, next_due);
        tokio::time::timeout(IDLE_TIMEOUT, idle).await.ok().with_context(|| {
            format!("the clock stopped at {}, whose work does not end", self.clock.now().plain())
        })
    }
}

fn tick_after(moment: Timestamp) -> Timestamp {
    Timestamp::from_secs(moment.secs() - moment.secs().rem_euclid(60)) + TICK
}

fn requested_advance(body: &[u8]) -> Result<Duration, String> {
    let mut fields: Map<String, Value> = serde_json::from_slice(body)
        .map_err(|_| "the body must be a JSON object with advance_seconds")?;
    let secs = fields.remove("advance_seconds").as_ref().and_then(Value::as_u64);
    if let Some(name) = fields.keys().next() {
        return Err(format!("{name} is unknown; the only field is advance_seconds"));
    }
    secs.filter(|secs| *secs <= MAX_ADVANCE_SECS)
        .map(Duration::from_secs)
        .ok_or(format!("advance_seconds must be a whole number from 0 to {MAX_ADVANCE_SECS}"))
}
