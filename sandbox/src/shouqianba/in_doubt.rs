//! Operations whose outcome at the wallet Shouqianba does not know, and how its support ends them.

use serde_json::json;

use super::call::{Outcome, result};
use super::order_fields::describe;
use crate::beijing::DAY_MS;
use crate::books::faults::Fault;
use crate::books::{Closure, Doubt, Event, Refund, State, Trade};
use crate::context::Desk;
use crate::wire;
use crate::wire::rejection::Rejection;

/// Shouqianba reverses a doubtful payment by itself in the end.
const REVERSAL_DELAY_MS: i64 = 7 * DAY_MS;

pub(super) fn strikes(desk: &Desk) -> bool {
    desk.fault == Some(Fault::InDoubt)
}

/// Saves the trade with its doubt, and answers `code`.
pub(super) fn raise(desk: &mut Desk, mut trade: Trade, doubt: Doubt, code: &str) -> Outcome {
    let is_new = trade.till.doubt.is_none();
    if is_new && trade.state == State::Waiting {
        (trade.closes_ms, trade.confirms_ms) = (desk.now_ms + REVERSAL_DELAY_MS, None);
    }
    let is_announced = is_new && matches!(doubt, Doubt::Payment);
    trade.till.doubt = Some(doubt);
    match is_announced {
        true => desk.record(&trade, Event::Closed),
        false => desk.books.save(&trade),
    }
    let error =
        json!({ "error_code": "UNEXPECTED_PROVIDER_ERROR", "error_message": "支付通道异常" });
    Ok(wire::merge([result(code, describe(&trade))?, error]))
}

/// `/control/resolve`: support finds out whether the wallet did it.
pub(crate) fn resolve(
    desk: &mut Desk,
    mut trade: Trade,
    happened: bool,
) -> Result<Trade, Rejection> {
    let doubt =
        trade.till.doubt.take().ok_or_else(|| Rejection::conflict("nothing is in doubt"))?;
    let now_ms = desk.now_ms;
    match (doubt, happened) {
        (Doubt::Payment, true) => trade.undergo(now_ms, Event::Paid),
        (Doubt::Payment, false) => trade.undergo(now_ms, Event::Closed),
        (Doubt::Cancel, true) if trade.state == State::Waiting => {
            trade.close(now_ms, Closure::ByMerchant);
        }
        (Doubt::Cancel, true) => trade.reversed_ms = Some(now_ms),
        (Doubt::Refund { refund, .. }, true) if refund.amount > trade.refundable() => {
            return Err(Rejection::conflict("too little is left for that refund"));
        }
        (Doubt::Refund { refund, .. }, true) => {
            trade.refunds.push(Refund { ends_ms: now_ms, ..*refund })
        }
        (Doubt::Cancel | Doubt::Refund { .. }, false) => {}
    }
    desk.books.save(&trade);
    Ok(trade)
}
