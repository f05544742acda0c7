//! Messages about refunds.

use serde_json::json;

use super::fields::Fields;
use super::reply::{NO_SUCH_TRADE, Reply};
use super::request::Call;
use crate::channels::RefundCall;
use crate::channels::wire::lacking;
use crate::channels::wire::{expect_same, fit, unknown};
use crate::model::{Outcome, RefundProgress};

const MAX_REASON_BYTES: usize = 256;

pub(super) fn create(refund: &RefundCall<'_>) -> Call {
    let content = json!({
        "out_trade_no": refund.trade.number,
        "out_request_no": refund.number,
        "refund_amount": refund.amount.yuan(),
        "refund_reason": fit(refund.reason, MAX_REASON_BYTES),
    });
    Call::new("alipay.trade.refund", content)
}

pub(super) fn read(asked: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
    reply.expect_no_other(asked.trade.number.as_str())?;
    let fields = reply.success_about(asked.trade.number.as_str())?;
    match fields.get("fund_change") {
        Some("Y") => Ok(succeeded(fields)),
        // Repeating a finished refund gives this too.
        _ => Err(unknown("this call moved no money, though an earlier one may have")),
    }
}

pub(super) fn query(refund: &RefundCall<'_>) -> Call {
    let content = json!({
        "out_trade_no": refund.trade.number,
        "out_request_no": refund.number,
        "query_options": ["gmt_refund_pay"],
    });
    Call::new("alipay.trade.fastpay.refund.query", content)
}

pub(super) fn read_query(asked: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
    reply.expect_no_other(asked.trade.number.as_str())?;
    if reply.fails_with(NO_SUCH_TRADE) {
        return Ok(RefundProgress::Absent);
    }
    let fields = reply.success()?;
    let number = fields.get("out_request_no");
    let Some(status) = fields.get("refund_status") else {
        expect_same("out_request_no", number.or(Some(&asked.number)), &asked.number)?;
        return Ok(RefundProgress::Absent);
    };
    if status != "REFUND_SUCCESS" {
        return Err(unknown(format!("refund_status is {status}")));
    }
    expect_same("out_request_no", number, &asked.number)?;
    match fields.amount("refund_amount").ok_or_else(|| lacking("refund_amount"))? {
        amount if amount == asked.amount => Ok(succeeded(fields)),
        other => Ok(RefundProgress::OtherAmount(other)),
    }
}

/// Alipay gives a refund no number of its own.
pub(super) fn succeeded(fields: &Fields) -> RefundProgress {
    let refunded_at = fields.time("gmt_refund_pay").or_else(|| fields.time("gmt_refund"));
    RefundProgress::Succeeded { refund_id: None, refunded_at }
}
