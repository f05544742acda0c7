//! Querying, closing and cancelling Alipay trades.

use serde_json::{Value, json};

use super::call::{Call, Outcome};
use super::failure::Failure;
use crate::beijing::{self, DAY_MS};
use crate::books::faults::Fault;
use crate::books::{Channel, CloseReason, Event, State, Trade, TradeKey, open_ids};
use crate::context::Context;
use crate::money::yuan;
use crate::wire;
use crate::wire::fields::Invalid;

const BUYER_ID: &str = "2088102100000001";
pub(super) const BUYER_LOGON_ID: &str = "138****0000";
/// What the `other_merchant` fault puts in a reply.
const OTHER_NUMBER: &str = "ANOTHER_MERCHANTS_ORDER";
const REFUND_WINDOW_MS: i64 = 92 * DAY_MS;
const CANCEL_WINDOW_MS: i64 = DAY_MS;

/// Finds the trade that a call names. At Alipay a trade exists only once a payer has opened it.
fn look_up(context: &Context, call: &Call) -> Result<Option<Trade>, Invalid> {
    let key = TradeKey::read(&call.fields(), "trade_no", "out_trade_no")?;
    let trade = context.books.trades.find(Channel::Alipay, call.seller.owner(), key);
    Ok(trade.filter(|trade| trade.opened))
}

pub(super) fn find(context: &Context, call: &Call) -> Result<Trade, Failure> {
    look_up(context, call)?.ok_or_else(|| Failure::business("ACQ.TRADE_NOT_EXIST", "交易不存在"))
}

pub(super) fn status(now_ms: i64, trade: &Trade) -> &'static str {
    match trade.state {
        State::Waiting => "WAIT_BUYER_PAY",
        State::Closed { .. } => "TRADE_CLOSED",
        State::Paid { .. } if trade.refundable() == 0 => "TRADE_CLOSED",
        State::Paid { at_ms } if now_ms - at_ms > REFUND_WINDOW_MS => "TRADE_FINISHED",
        State::Paid { .. } => "TRADE_SUCCESS",
    }
}

pub(super) fn numbers(trade: &Trade) -> Value {
    json!({ "trade_no": trade.transaction_id(), "out_trade_no": trade.out_trade_no })
}

/// The amounts paid and received. Alipay funds coupons, so the merchant receives the whole amount.
pub(super) fn amounts(received: i64, coupon: i64) -> Value {
    json!({
        "receipt_amount": yuan(received),
        "buyer_pay_amount": yuan(received - coupon),
        "invoice_amount": yuan(received - coupon),
        "point_amount": "0.00",
    })
}

/// The sources of a payment. Replies and notifications spell `channel_key` differently.
pub(super) fn fund_bills(trade: &Trade, channel_key: &str) -> Value {
    let sources = [("ALIPAYACCOUNT", trade.amount - trade.coupon), ("DISCOUNT", trade.coupon)];
    let used = sources.into_iter().filter(|(_, fen)| *fen > 0);
    used.map(|(source, fen)| json!({ "amount": yuan(fen), channel_key: source })).collect()
}

/// The buyer's open id, or else its user id under `user_id_name`.
pub(super) fn buyer(trade: &Trade, user_id_name: &str) -> Value {
    let id = trade.payer.as_deref().unwrap_or(BUYER_ID);
    let name = if open_ids::is_issued(id) { "buyer_open_id" } else { user_id_name };
    json!({ name: id, "buyer_logon_id": BUYER_LOGON_ID })
}

pub(super) fn describe(trade: &Trade) -> Value {
    let is_paid = trade.paid_ms().is_some();
    let details = json!({
        "total_amount": yuan(trade.amount),
        "fund_bill_list": is_paid.then(|| fund_bills(trade, "fund_channel")),
    });
    let received = if is_paid { trade.amount } else { 0 };
    wire::merge([
        numbers(trade),
        amounts(received, trade.coupon),
        buyer(trade, "buyer_user_id"),
        details,
    ])
}

pub(super) fn query(context: &mut Context, call: &Call) -> Outcome {
    let trade = find(context, call).map_err(|failure| {
        failure
            .with(amounts(0, 0))
            .with(json!({ "out_trade_no": call.content.get("out_trade_no") }))
    })?;
    let state = json!({
        "trade_status": status(context.now_ms, &trade),
        "send_pay_date": trade.paid_ms().map(beijing::plain),
        "out_trade_no": (context.fault == Some(Fault::OtherMerchant)).then_some(OTHER_NUMBER),
    });
    Ok(wire::merge([describe(&trade), state]))
}

pub(super) fn close(context: &mut Context, call: &Call) -> Outcome {
    let mut trade = find(context, call)?;
    if trade.state != State::Waiting {
        return Err(Failure::business("ACQ.TRADE_STATUS_ERROR", "交易状态不合法"));
    }
    trade.close(context.now_ms, CloseReason::ByMerchant);
    context.save_and_notify(&trade, Event::Closed);
    Ok(numbers(&trade))
}

pub(super) fn cancel(context: &mut Context, call: &Call) -> Outcome {
    let Some(mut trade) = look_up(context, call)? else {
        return Ok(json!({ "out_trade_no": call.content.get("out_trade_no"), "retry_flag": "N" }));
    };
    let refuse =
        |code, message| Err(Failure::business(code, message).with(json!({ "retry_flag": "N" })));
    match trade.state {
        State::Closed { .. } => {}
        _ if trade.reversed_ms.is_some() => {}
        _ if context.now_ms - trade.created_ms > CANCEL_WINDOW_MS => {
            return refuse("ACQ.TRADE_CANCEL_TIME_OUT", "已超过撤销期限");
        }
        State::Paid { .. } if !trade.refunds.is_empty() => {
            return refuse("ACQ.REASON_TRADE_REFUND_FEE_ERR", "交易已发生退款");
        }
        State::Paid { .. } => {
            trade.reversed_ms = Some(context.now_ms);
            context.books.save(&trade);
        }
        State::Waiting => {
            trade.close(context.now_ms, CloseReason::ByMerchant);
            context.save_and_notify(&trade, Event::Closed);
        }
    }
    let action = if trade.reversed_ms.is_some() { "refund" } else { "close" };
    Ok(wire::merge([numbers(&trade), json!({ "retry_flag": "N", "action": action })]))
}
