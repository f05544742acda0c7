//! WeChat Pay refunds, which are accepted first and succeed later.

use http::StatusCode;
use serde_json::{Value, json};

use super::call::{Call, Outcome, Success, find_trade};
use super::failure::Failure;
use super::{orders, partner};
use crate::beijing::{self, DAY_MS, MINUTE_MS, SECOND_MS};
use crate::books::faults::Fault;
use crate::books::{Refund, RefundState, Trade, TradeKey};
use crate::context::Context;
use crate::money::MAX_FEN;
use crate::wire;
use crate::wire::fields::{Invalid, Max};

const PROCESSING_MS: i64 = 20 * SECOND_MS;
const SPACING_MS: i64 = MINUTE_MS;
const WINDOW_MS: i64 = 365 * DAY_MS;
const MAX_PER_ORDER: usize = 50;

const REFUND_FIELDS: [&str; 9] = [
    "sub_mchid",
    "transaction_id",
    "out_trade_no",
    "out_refund_no",
    "reason",
    "notify_url",
    "funds_account",
    "amount",
    "goods_detail",
];

pub(super) fn create(context: &mut Context, call: &Call) -> Outcome {
    let (key, total, refund) = read(context, call)?;
    let trade =
        find_trade(context, &call.seller(context)?, key)?.filter(|trade| trade.paid_ms().is_some());
    let mut trade = trade.ok_or_else(|| not_found("订单不存在或未支付"))?;
    if total != trade.amount {
        return Err(Failure::invalid_request("订单金额与原订单不一致"));
    }
    match context.books.trades.with_wechat_refund(&call.account.name, &refund.number) {
        Some(owner) => {
            let earlier = owner.refund(&refund.number).map(|(_, earlier)| earlier.amount);
            if owner.id != trade.id || earlier != Some(refund.amount) {
                return Err(Failure::invalid_request("订单号或退款金额与之前的请求不一致"));
            }
        }
        None => {
            check_limits(context.now_ms, &trade, refund.amount)?;
            trade.refunds.push(refund.clone());
            context.books.save(&trade);
        }
    }
    query(context, call, &refund.number)
}

/// Reads a refund request: the trade's key, the trade's total as stated, and the new refund.
fn read<'a>(context: &Context, call: &'a Call) -> Result<(TradeKey<'a>, i64, Refund), Invalid> {
    let fields = call.fields();
    fields.allow_only(&REFUND_FIELDS)?;
    fields.optional_text("reason", Max::Bytes(80))?;
    let amount = fields.object("amount")?;
    amount.allow_only(&["refund", "total", "currency", "from"])?;
    amount.require("currency", amount.one_of("currency", &["CNY"])?)?;
    let fen = |name| amount.require(name, amount.integer(name, 1..=MAX_FEN)?);
    let number = fields.number("out_refund_no", 1..=64, "_-*|@")?;
    let refund = Refund {
        state: RefundState::Processing,
        ends_ms: context.now_ms + PROCESSING_MS,
        will_fail: context.fault == Some(Fault::RefundClosed),
        notify_url: orders::notify_url(&fields, 256)?,
        mode: call.mode,
        ..Refund::instant(number, fen("refund")?, context.now_ms)
    };
    Ok((TradeKey::read(&fields, "transaction_id", "out_trade_no")?, fen("total")?, refund))
}

fn check_limits(now_ms: i64, trade: &Trade, amount: i64) -> Result<(), Failure> {
    if amount > trade.refundable() {
        Err(Failure::invalid_request("申请退款金额超过订单可退金额"))
    } else if trade.refunds.len() >= MAX_PER_ORDER {
        Err(Failure::invalid_request("一笔订单最多退款50次"))
    } else if trade.paid_ms().is_some_and(|paid_ms| now_ms - paid_ms > WINDOW_MS) {
        Err(Failure::invalid_request("订单已超过退款期限"))
    } else if trade.was_refunded_after(now_ms - SPACING_MS) {
        let message = "同一订单的两次退款须间隔1分钟";
        Err(Failure::new(StatusCode::TOO_MANY_REQUESTS, "FREQUENCY_LIMITED", message))
    } else {
        Ok(())
    }
}

pub(super) fn query(context: &Context, call: &Call, number: &str) -> Outcome {
    let seller = call.seller(context)?;
    let trade = context.books.trades.with_wechat_refund(&call.account.name, number);
    let found = trade.as_ref().and_then(|trade| Some((trade, trade.refund(number)?)));
    let (trade, (index, refund)) = found.ok_or_else(|| not_found("退款单不存在"))?;
    if trade.owner() != seller.owner() {
        return Err(partner::ANOTHERS_TRADE.into());
    }
    let settlement = json!({
        "settlement_total": trade.amount,
        "settlement_refund": refund.amount,
        "discount_refund": coupon_share(trade, refund),
        "currency": "CNY",
    });
    let details = json!({
        "status": status(refund),
        "channel": "ORIGINAL",
        "funds_account": "AVAILABLE",
        "create_time": beijing::rfc3339(refund.accepted_ms),
        "amount": wire::merge([amounts(trade, refund), settlement]),
    });
    Ok(Success::Json(wire::merge([describe(trade, index, refund), details])))
}

fn not_found(message: &str) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, "RESOURCE_NOT_EXISTS", message)
}

pub(super) fn refund_id(trade: &Trade, index: usize) -> String {
    format!("503000000000000{:012}{index:02}", trade.id)
}

pub(super) fn status(refund: &Refund) -> &'static str {
    match refund.state {
        RefundState::Processing => "PROCESSING",
        RefundState::Succeeded => "SUCCESS",
        RefundState::Closed => "CLOSED",
    }
}

/// The fields that replies and callbacks share.
pub(super) fn describe(trade: &Trade, index: usize, refund: &Refund) -> Value {
    let succeeded = refund.state == RefundState::Succeeded;
    json!({
        "refund_id": refund_id(trade, index),
        "out_refund_no": refund.number,
        "transaction_id": trade.transaction_id(),
        "out_trade_no": trade.out_trade_no,
        "user_received_account": "支付用户零钱",
        "success_time": succeeded.then(|| beijing::rfc3339(refund.ends_ms)),
        "amount": amounts(trade, refund),
    })
}

fn amounts(trade: &Trade, refund: &Refund) -> Value {
    json!({
        "total": trade.amount,
        "refund": refund.amount,
        "payer_total": trade.amount - trade.coupon,
        "payer_refund": refund.amount - coupon_share(trade, refund),
    })
}

pub(super) fn coupon_share(trade: &Trade, refund: &Refund) -> i64 {
    let product = i128::from(trade.coupon) * i128::from(refund.amount);
    let share = product.checked_div(trade.amount.into());
    share.and_then(|share| share.try_into().ok()).unwrap_or_default()
}
