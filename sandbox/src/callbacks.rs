//! Sends callbacks, and sends them again on each channel's schedule until one is acknowledged.

use http::StatusCode;
use serde::Serialize;

use crate::beijing::SECOND_MS;
use crate::books::{Channel, Delivery, DeliveryId, Event, Payout, Trade};
use crate::context::Context;
use crate::wire::tamper::Tamper;
use crate::wire::{Request, Response};
use crate::{alipay, shouqianba, wechat};

const MAX_IN_FLIGHT: usize = 16;

/// How long a channel waits after sending a callback that it had sent `times_sent` times before.
fn retry_gap_secs(channel: Channel, id: DeliveryId, times_sent: usize) -> Option<i64> {
    let gaps: &[i64] = match channel {
        Channel::Wechat if matches!(id, DeliveryId::Payout { .. }) => {
            return match times_sent {
                0..10 => Some(15),
                10..20 => Some(300),
                20..64 => Some(1800),
                _ => None,
            };
        }
        Channel::Wechat => &[
            15, 15, 30, 180, 600, 1200, 1800, 1800, 1800, 3600, 10_800, 10_800, 10_800, 21_600,
            21_600,
        ],
        Channel::Alipay => &[240, 600, 600, 3600, 7200, 21_600, 54_000],
        Channel::Shouqianba => &[1, 5, 30, 600],
    };
    gaps.get(times_sent).copied()
}

/// Copies of one callback, to be sent together once the books are unlocked.
pub(crate) struct Batch {
    pub(crate) channel: Channel,
    pub(crate) requests: Vec<Request>,
    /// The pending delivery whose retries stop once a copy is acknowledged.
    pub(crate) delivery: Option<DeliveryId>,
}

impl Batch {
    /// Builds `copies` of the callback for `event`. Only `with_retries` schedules another send.
    pub(crate) fn new(
        context: &Context,
        trade: &Trade,
        event: Event,
        copies: usize,
        tamper: &Tamper,
    ) -> Batch {
        let mut reported = trade.clone();
        reported.amount = tamper.amount.unwrap_or(trade.amount);
        reported.coupon = trade.coupon.min(reported.amount);
        let request = trade.callback_url(event).filter(|_| copies > 0).and_then(|url| {
            let build = match trade.channel {
                Channel::Wechat => wechat::callback::build,
                Channel::Alipay => alipay::notification::build,
                Channel::Shouqianba => shouqianba::notification::build,
            };
            build(context, url, &reported, event, tamper)
        });
        let requests = request.map(|request| vec![request; copies]).unwrap_or_default();
        Batch { channel: trade.channel, requests, delivery: None }
    }

    /// Builds `copies` of the callback that reports a payout's state.
    pub(crate) fn for_payout(
        context: &Context,
        payout: &Payout,
        copies: usize,
        tamper: &Tamper,
    ) -> Batch {
        let reported = Payout { amount: tamper.amount.unwrap_or(payout.amount), ..payout.clone() };
        let request = payout.notify_url.as_deref().filter(|_| copies > 0).and_then(|url| {
            match payout.channel {
                Channel::Wechat => {
                    wechat::callback::build_for_payout(context, url, &reported, tamper)
                }
                _ => alipay::notification::build_for_payout(context, url, &reported),
            }
        });
        let requests = request.map(|request| vec![request; copies]).unwrap_or_default();
        Batch { channel: payout.channel, requests, delivery: None }
    }

    /// Schedules the next retry before sending, so that a crash cannot lose the callback and an
    /// overlapping `run_due` cannot send it twice.
    pub(crate) fn with_retries(
        self,
        context: &mut Context,
        id: DeliveryId,
        times_sent: usize,
    ) -> Batch {
        match retry_gap_secs(self.channel, id, times_sent).filter(|_| !self.requests.is_empty()) {
            Some(gap_secs) => {
                let due_ms = context.now_ms + gap_secs * SECOND_MS;
                context.books.save_delivery(Delivery { id, due_ms, times_sent: times_sent + 1 });
            }
            None => context.books.end_delivery(id),
        }
        Batch { delivery: Some(id), ..self }
    }
}

pub(crate) fn take_due(context: &mut Context, due_by_ms: i64) -> Vec<Batch> {
    let mut batches = Vec::new();
    while batches.len() < MAX_IN_FLIGHT
        && let Some(delivery) = context.books.next_delivery()
        && delivery.due_ms <= due_by_ms
    {
        match rebuild(context, delivery.id) {
            Some(batch) => {
                batches.push(batch.with_retries(context, delivery.id, delivery.times_sent))
            }
            None => context.books.end_delivery(delivery.id),
        }
    }
    batches
}

/// One truthful copy of a pending callback.
fn rebuild(context: &Context, id: DeliveryId) -> Option<Batch> {
    let truth = Tamper::default();
    Some(match id {
        DeliveryId::Trade(id, event) => {
            Batch::new(context, &context.books.trades.get(id)?, event, 1, &truth)
        }
        DeliveryId::Payout { id, state } => {
            let payout = Payout { state, ..context.books.payouts.get(id)? };
            Batch::for_payout(context, &payout, 1, &truth)
        }
    })
}

/// How the copies of a callback were answered.
#[derive(Serialize)]
pub(crate) struct DeliveryReport {
    /// The HTTP status for each copy, or null if no answer came.
    statuses: Vec<Option<u16>>,
    pub(crate) acknowledged: usize,
}

impl DeliveryReport {
    pub(crate) fn new(channel: Channel, answers: &[Option<Response>]) -> DeliveryReport {
        let acknowledges = |answer: &&Response| match channel {
            Channel::Wechat => matches!(answer.status(), StatusCode::OK | StatusCode::NO_CONTENT),
            Channel::Alipay | Channel::Shouqianba => {
                answer.status() == StatusCode::OK && answer.body() == "success"
            }
        };
        let status = |answer: &Option<Response>| Some(answer.as_ref()?.status().as_u16());
        DeliveryReport {
            statuses: answers.iter().map(status).collect(),
            acknowledged: answers.iter().flatten().filter(acknowledges).count(),
        }
    }
}

/// The reply to a request, which may have to wait until callbacks have been sent.
pub(crate) enum Answer {
    /// `None` drops the connection.
    Now(Option<Response>),
    AfterCallbacks(Batch, Box<dyn FnOnce(DeliveryReport) -> Response + Send>),
}
