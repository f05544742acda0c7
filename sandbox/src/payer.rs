//! The payer: finds the trade for a handle, then scans or pays it.
//!
//! A handle is whatever a payer is given: a QR code's text, a link, a prepay id, launch parameters
//! or an Alipay order string.

use std::net::IpAddr;

use serde_json::Value;

use crate::books::{Channel, DeliveryId, Event, Scene, State, Trade};
use crate::callbacks::Batch;
use crate::context::Context;
use crate::wire::fields::Invalid;
use crate::wire::rejection::Rejection;
use crate::wire::tamper::Tamper;
use crate::{alipay, wechat, wire};

/// The trade that a handle leads to. A signed Alipay link's trade may not be in the books yet.
pub(crate) struct ResolvedHandle {
    pub(crate) trade: Trade,
    /// A later order has replaced the handle.
    is_superseded: bool,
    /// Where WeChat's H5 page was asked to send the payer afterwards.
    pub(crate) redirect_url: Option<String>,
    pub(crate) payer: Payer,
}

/// The person who opens a handle.
#[derive(Default)]
pub(crate) struct Payer {
    /// Empty for the sandbox's usual payer.
    pub(crate) name: String,
    /// `None` skips the check against the order's `payer_client_ip`.
    pub(crate) ip: Option<IpAddr>,
}

pub(crate) fn find(context: &Context, handle: &str) -> Result<ResolvedHandle, Rejection> {
    let handle = handle.trim();
    let launch = serde_json::from_str(handle).ok().filter(Value::is_object);
    let query = handle.split_once('?').map_or(handle, |(_, query)| query);
    let parameters = wire::form(query.as_bytes());
    if launch.is_none() && parameters.get("biz_content").is_some() {
        let trade = alipay::gateway::follow_link(context, query).map_err(Rejection::conflict)?;
        return Ok(ResolvedHandle {
            trade,
            is_superseded: false,
            redirect_url: None,
            payer: Payer::default(),
        });
    }
    let token = match &launch {
        Some(launch) => handle_in_launch(launch),
        None => wire::launch_parameter(&parameters, "prepayId")
            .and_then(Value::as_str)
            .unwrap_or(handle),
    };
    let trades = &context.books.trades;
    let by_handle = trades.with_handle(token);
    let is_superseded =
        by_handle.as_ref().and_then(|it| it.handles.last()).is_some_and(|last| last != token);
    let trade = by_handle
        .or_else(|| trades.with_any_number(token))
        .ok_or_else(|| Rejection::not_found("handle leads to no trade"))?;
    if let Some(launch) = launch.as_ref().filter(|_| trade.channel == Channel::Wechat) {
        wechat::launch::check(context, &trade, launch, token).map_err(Rejection::conflict)?;
    }
    Ok(ResolvedHandle {
        trade,
        is_superseded,
        redirect_url: wire::web_url(wire::text(&parameters, "redirect_url")).map(String::from),
        payer: Payer::default(),
    })
}

fn handle_in_launch(launch: &Value) -> &str {
    let names = ["prepayId", "tradeNO", "package"];
    let handle = names.iter().find_map(|name| wire::launch_parameter(launch, name)?.as_str());
    handle.unwrap_or_default().trim_start_matches("prepay_id=")
}

impl ResolvedHandle {
    /// Marks the trade as opened by the payer, or refuses where the real channel would.
    fn open(self, now_ms: i64) -> Result<Trade, Rejection> {
        let (trade, Payer { name, ip }) = (self.trade, self.payer);
        let serves_one_payer =
            trade.channel == Channel::Wechat && matches!(trade.scene, Scene::Qr | Scene::MobileWeb);
        let has_passed = |time_ms: Option<i64>| time_ms.is_some_and(|at_ms| at_ms <= now_ms);
        let reason = match trade.state {
            State::Paid { .. } => "the trade is already paid",
            State::Closed { .. } => "the trade is closed",
            State::Waiting if self.is_superseded => {
                "the order was placed again, which voided the handle"
            }
            State::Waiting if has_passed(trade.deadline_ms) => "the time to pay has passed",
            State::Waiting if !trade.opened && has_passed(trade.handle_expires_ms) => {
                "the handle has expired"
            }
            State::Waiting if trade.opened_by.as_ref().is_some_and(|first| *first != name) => {
                "another payer has opened this order"
            }
            State::Waiting if trade.payer_ip.zip(ip).is_some_and(|(ordered, ip)| ordered != ip) => {
                "the link was ordered for another address"
            }
            State::Waiting => {
                let opened_by = serves_one_payer.then_some(name);
                return Ok(Trade { opened: true, opened_by, ..trade });
            }
        };
        Err(Rejection::conflict(reason))
    }
}

pub(crate) fn scan(context: &mut Context, resolved: ResolvedHandle) -> Result<Trade, Rejection> {
    let trade = resolved.open(context.now_ms)?;
    context.books.save(&trade);
    Ok(trade)
}

pub(crate) struct Payment {
    pub(crate) coupon: i64,
    pub(crate) callbacks: usize,
    pub(crate) tamper: Tamper,
    /// When false, only the callback says that the trade was paid.
    pub(crate) charge: bool,
}

impl Default for Payment {
    fn default() -> Payment {
        Payment { coupon: 0, callbacks: 1, tamper: Tamper::default(), charge: true }
    }
}

/// Returns the trade as the books now have it, and the callbacks to send.
pub(crate) fn pay(
    context: &mut Context,
    resolved: ResolvedHandle,
    payment: &Payment,
) -> Result<(Trade, Batch), Rejection> {
    if payment.coupon > resolved.trade.amount {
        return Err(Invalid::new("coupon", "is more than the trade's amount").into());
    }
    let before = if payment.charge { resolved.open(context.now_ms)? } else { resolved.trade };
    let mut paid = Trade { coupon: payment.coupon, ..before.clone() };
    paid.apply_event(context.now_ms, Event::Paid);
    let batch = Batch::new(context, &paid, Event::Paid, payment.callbacks, &payment.tamper);
    if !payment.charge {
        context.books.save(&before);
        return Ok((before, batch));
    }
    context.books.save(&paid);
    let batch = batch.with_retries(context, DeliveryId::Trade(paid.id, Event::Paid), 0);
    Ok((paid, batch))
}
