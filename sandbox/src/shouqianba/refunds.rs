//! Giving money back at Shouqianba: refunds, and the reversal behind both cancel and revoke.

use super::call::{Caller, Outcome, result};
use super::failure::Failure;
use super::in_doubt;
use super::order_fields::describe;
use super::payments::{check_extended, find};
use crate::beijing::{self, DAY_MS};
use crate::books::{CloseReason, InDoubt, Refund, State};
use crate::context::Context;
use crate::wire::fields::{Fields, Max};

const REFUND_WINDOW_MS: i64 = 92 * DAY_MS;

pub(super) fn refund(context: &mut Context, caller: &Caller, fields: &Fields) -> Outcome {
    let number = fields.text("refund_request_no", Max::Bytes(20))?;
    let amount = fields.fen_digits("refund_amount")?;
    let operator = fields.text("operator", Max::Chars(32))?;
    let client_tsn = fields.optional_string("client_tsn", Max::Bytes(32))?;
    check_extended(fields)?;
    let mut trade = find(context, caller, fields)?;
    let is_in_time =
        trade.paid_ms().is_some_and(|at_ms| context.now_ms - at_ms <= REFUND_WINDOW_MS);
    if trade.refund(number).is_some() {
        return Err(Failure::business("UPAY_REFUND_ORDER_NOOP", "无效操作，本次退款已经完成了"));
    }
    let is_cancelling = matches!(trade.shouqianba.in_doubt, Some(InDoubt::Cancel));
    if !is_in_time || is_cancelling || trade.refundable() == 0 {
        return Err(Failure::business("UPAY_REFUND_INVALID_ORDER_STATE", "当前订单状态不可退款"));
    }
    if amount > trade.refundable() {
        return Err(Failure::business("REFUNDABLE_AMOUNT_NOT_ENOUGH", "订单可退金额不足"));
    }
    let client_tsn = client_tsn.or_else(|| Some(format!("{}-{number}", trade.out_trade_no)));
    let refund = Refund { client_tsn, ..Refund::instant(number, amount, context.now_ms) };
    let is_already_in_doubt = matches!(&trade.shouqianba.in_doubt, Some(InDoubt::Refund { refund, .. }) if refund.number == number);
    if is_already_in_doubt || in_doubt::is_injected(context) {
        let operation =
            InDoubt::Refund { refund: refund.into(), earlier_refunds: trade.refunds.len() };
        return in_doubt::leave_in_doubt(context, trade, operation, "REFUND_ERROR");
    }
    trade.refunds.push(refund);
    trade.shouqianba.operator = operator.to_owned();
    context.books.save(&trade);
    result("REFUND_SUCCESS", describe(&trade))
}

pub(super) fn cancel(context: &mut Context, caller: &Caller, fields: &Fields) -> Outcome {
    let mut trade = find(context, caller, fields)?;
    let is_same_day = beijing::day(trade.created_ms) == beijing::day(context.now_ms);
    let operation = trade
        .shouqianba
        .in_doubt
        .clone()
        .or(in_doubt::is_injected(context).then_some(InDoubt::Cancel));
    let has_refunds =
        !trade.refunds.is_empty() || matches!(operation, Some(InDoubt::Refund { .. }));
    let code = match (trade.state, trade.reversed_ms) {
        (State::Closed { .. }, _) | (_, Some(_)) => {
            return Err(Failure::business("UPAY_CANCEL_ORDER_NOOP", "订单已经是撤单状态了"));
        }
        (State::Waiting, _) => {
            if let Some(operation) = operation {
                return in_doubt::leave_in_doubt(context, trade, operation, "CANCEL_ABORT_ERROR");
            }
            trade.close(context.now_ms, CloseReason::ByMerchant);
            "CANCEL_ABORT_SUCCESS"
        }
        (State::Paid { .. }, _) if is_same_day && !has_refunds => {
            if let Some(operation) = operation {
                return in_doubt::leave_in_doubt(context, trade, operation, "CANCEL_ERROR");
            }
            trade.reversed_ms = Some(context.now_ms);
            "CANCEL_SUCCESS"
        }
        (State::Paid { .. }, _) => {
            return Err(Failure::business(
                "UPAY_CANCEL_INVALID_ORDER_STATE",
                "当前订单状态不可撤销",
            ));
        }
    };
    context.books.save(&trade);
    result(code, describe(&trade))
}
