//! Messages about refunds.

use serde_json::json;

use super::codes::{self, Meaning};
use super::fields::Fields;
use super::reply::Reply;
use super::request::Call;
use crate::channels::RefundCall;
use crate::channels::wire::{clean_text, expect_same, missing, unknown};
use crate::model::{Outcome, RefundProgress};
use crate::money::Fen;

const MAX_REASON_BYTES: usize = 256;

pub(super) fn create(refund: &RefundCall<'_>) -> Call {
    let content = json!({
        "out_trade_no": refund.trade.number,
        "out_request_no": refund.number,
        "refund_amount": refund.amount.yuan(),
        "refund_reason": clean_text(refund.reason, MAX_REASON_BYTES),
    });
    Call::new("alipay.trade.refund", codes::REFUND, content)
}

pub(super) fn read(asked: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
    reply.expect_no_other(asked.trade.number.as_str())?;
    let fields = reply.success_about(asked.trade.number.as_str())?;
    match fields.get("fund_change") {
        Some("Y") => Ok(succeeded(fields)),
        // Alipay also answers this way to a repeat of a refund that has succeeded.
        _ => Err(unknown("this call moved no money, though an earlier one may have")),
    }
}

pub(super) fn query(refund: &RefundCall<'_>) -> Call {
    let content = json!({
        "out_trade_no": refund.trade.number,
        "out_request_no": refund.number,
        "query_options": ["gmt_refund_pay"],
    });
    Call::new("alipay.trade.fastpay.refund.query", codes::QUERY, content)
}

pub(super) fn read_query(asked: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
    reply.expect_no_other(asked.trade.number.as_str())?;
    if reply.means(Meaning::Absent) {
        return Ok(RefundProgress::Absent);
    }
    let fields = reply.success()?;
    let (number, status) = (fields.get("out_request_no"), fields.get("refund_status"));
    // Older replies give no status even for a success, so only one without an amount is empty.
    let amount = fields.get("refund_amount").filter(|it| Fen::parse_yuan(it) != Ok(Fen::ZERO));
    if status.is_none() && amount.is_none() {
        expect_same("out_request_no", number.or(Some(&asked.number)), &asked.number)?;
        return Ok(RefundProgress::Absent);
    }
    if let Some(status) = status.filter(|status| *status != "REFUND_SUCCESS") {
        return Err(unknown(format!("refund_status is {status}")));
    }
    expect_same("out_request_no", number, &asked.number)?;
    match fields.amount("refund_amount").ok_or_else(|| missing("refund_amount"))? {
        amount if amount == asked.amount => Ok(succeeded(fields)),
        other if status.is_some() => Ok(RefundProgress::OtherAmount(other)),
        other => Err(unknown(format!("no refund_status, and refund_amount is {}", other.yuan()))),
    }
}

/// Alipay gives a refund no number of its own.
pub(super) fn succeeded(fields: &Fields) -> RefundProgress {
    let refunded_at = fields.time("gmt_refund_pay").or_else(|| fields.time("gmt_refund"));
    RefundProgress::Succeeded { refund_id: None, refunded_at }
}
