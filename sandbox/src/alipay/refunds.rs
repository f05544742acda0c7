//! Alipay refunds, which succeed at once.

use serde_json::{Value, json};

use super::call::{Call, Outcome};
use super::failure::Failure;
use super::trades;
use crate::beijing::{self, SECOND_MS};
use crate::books::faults::Fault;
use crate::books::{Event, Refund, Trade};
use crate::context::Context;
use crate::money::yuan;
use crate::wire;
use crate::wire::fields::Max;

const SPACING_MS: i64 = 3 * SECOND_MS;

pub(super) fn create(context: &mut Context, call: &Call) -> Outcome {
    let fields = call.fields();
    let amount = call.fen("refund_amount")?;
    let number = fields.optional_text("out_request_no", Max::Bytes(64))?;
    fields.optional_text("refund_reason", Max::Chars(256))?;
    let mut trade = trades::find(context, call)?;
    if number.is_none() && amount != trade.amount {
        let message = "部分退款必须传入out_request_no";
        return Err(Failure::business("ACQ.REFUND_AMT_NOT_EQUAL_TOTAL", message));
    }
    let refund = Refund::instant(number.unwrap_or(&trade.out_trade_no), amount, context.now_ms);
    if let Some((_, earlier)) = trade.refund(&refund.number) {
        if earlier.amount != amount {
            return Err(Failure::business("ACQ.DISCORDANT_REPEAT_REQUEST", "与之前的请求不一致"));
        }
        return Ok(describe(&trade, earlier, "N"));
    }
    check_limits(context.now_ms, &trade, amount)?;
    let event = Event::Refunded(trade.refunds.len());
    trade.refunds.push(refund.clone());
    context.save_and_notify(&trade, event);
    Ok(describe(&trade, &refund, "Y"))
}

fn check_limits(now_ms: i64, trade: &Trade, amount: i64) -> Result<(), Failure> {
    if trades::status(now_ms, trade) == "TRADE_CLOSED" {
        Err(Failure::business("ACQ.TRADE_HAS_CLOSE", "交易已关闭"))
    } else if trade.paid_ms().is_none() {
        Err(Failure::business("ACQ.TRADE_STATUS_ERROR", "交易状态不合法"))
    } else if trades::status(now_ms, trade) == "TRADE_FINISHED" {
        Err(Failure::business("ACQ.TRADE_HAS_FINISHED", "交易已完结"))
    } else if amount > trade.refundable() {
        Err(Failure::business("ACQ.REASON_TRADE_REFUND_FEE_ERR", "退款金额无效"))
    } else if trade.was_refunded_after(now_ms - SPACING_MS) {
        Err(Failure::too_frequent("同一交易的两次退款须间隔3秒"))
    } else {
        Ok(())
    }
}

fn describe(trade: &Trade, refund: &Refund, fund_change: &str) -> Value {
    let details = json!({
        "fund_change": fund_change,
        "refund_fee": yuan(trade.refunded()),
        "gmt_refund_pay": beijing::plain(refund.ends_ms),
    });
    wire::merge([trades::numbers(trade), trades::buyer(trade, "buyer_user_id"), details])
}

pub(super) fn query(context: &mut Context, call: &Call) -> Outcome {
    let number = call.fields().text("out_request_no", Max::Bytes(64))?;
    let trade = trades::find(context, call)?;
    // Alipay answers a query for an unknown refund with success and no fields.
    let Some((_, refund)) = trade.refund(number) else { return Ok(json!({})) };
    let options = call.content.get("query_options").and_then(Value::as_array);
    let wants_time = options.is_some_and(|options| options.iter().any(|o| o == "gmt_refund_pay"));
    let details = json!({
        "out_request_no": number,
        "refund_status": (context.fault != Some(Fault::NoRefundStatus)).then_some("REFUND_SUCCESS"),
        "refund_amount": yuan(refund.amount),
        "total_amount": yuan(trade.amount),
        "gmt_refund_pay": wants_time.then(|| beijing::plain(refund.ends_ms)),
    });
    Ok(wire::merge([trades::numbers(&trade), details]))
}
