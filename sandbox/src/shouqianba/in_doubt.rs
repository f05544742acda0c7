//! Operations whose outcome at the wallet Shouqianba does not know, and how they are resolved.

use serde_json::json;

use super::call::{Outcome, result};
use super::order_fields::describe;
use crate::beijing::DAY_MS;
use crate::books::faults::Fault;
use crate::books::{CloseReason, Event, InDoubt, Refund, State, Trade};
use crate::context::Context;
use crate::wire;
use crate::wire::rejection::Rejection;

/// How long a payment stays in doubt before Shouqianba reverses it unasked.
const REVERSAL_DELAY_MS: i64 = 7 * DAY_MS;

pub(super) fn is_injected(context: &Context) -> bool {
    context.fault == Some(Fault::InDoubt)
}

/// Saves the trade with `operation` in doubt, and answers with the result `code`.
pub(super) fn leave_in_doubt(
    context: &mut Context,
    mut trade: Trade,
    operation: InDoubt,
    code: &str,
) -> Outcome {
    let is_new = trade.shouqianba.in_doubt.is_none();
    if is_new && trade.state == State::Waiting {
        (trade.closes_ms, trade.confirms_ms) = (context.now_ms + REVERSAL_DELAY_MS, None);
    }
    let is_notified = is_new && matches!(operation, InDoubt::Payment);
    trade.shouqianba.in_doubt = Some(operation);
    match is_notified {
        true => context.save_and_notify(&trade, Event::Closed),
        false => context.books.save(&trade),
    }
    let error =
        json!({ "error_code": "UNEXPECTED_PROVIDER_ERROR", "error_message": "支付通道异常" });
    Ok(wire::merge([result(code, describe(&trade))?, error]))
}

/// `/control/resolve`: Shouqianba's support learns whether the operation in doubt `happened`.
pub(crate) fn resolve(
    context: &mut Context,
    mut trade: Trade,
    happened: bool,
) -> Result<Trade, Rejection> {
    let operation = trade
        .shouqianba
        .in_doubt
        .take()
        .ok_or_else(|| Rejection::conflict("nothing is in doubt"))?;
    let now_ms = context.now_ms;
    match (operation, happened) {
        (InDoubt::Payment, true) => trade.apply_event(now_ms, Event::Paid),
        (InDoubt::Payment, false) => trade.apply_event(now_ms, Event::Closed),
        (InDoubt::Cancel, true) if trade.state == State::Waiting => {
            trade.close(now_ms, CloseReason::ByMerchant);
        }
        (InDoubt::Cancel, true) if !trade.refunds.is_empty() => {
            return Err(Rejection::conflict("a payment with a refund cannot be reversed"));
        }
        (InDoubt::Cancel, true) => trade.reversed_ms = Some(now_ms),
        (InDoubt::Refund { refund, .. }, true) if refund.amount > trade.refundable() => {
            return Err(Rejection::conflict("too little is left for that refund"));
        }
        (InDoubt::Refund { refund, .. }, true) => {
            trade.refunds.push(Refund { ends_ms: now_ms, ..*refund })
        }
        (InDoubt::Cancel | InDoubt::Refund { .. }, false) => {}
    }
    context.books.save(&trade);
    Ok(trade)
}
