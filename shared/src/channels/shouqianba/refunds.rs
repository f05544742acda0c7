//! Messages about refunds. Shouqianba has no refund query: an order shows its running total and
//! names its latest operation.

use serde_json::{Value, json};

use super::payments::operator;
use super::reply::Reply;
use crate::channels::RefundCall;
use crate::channels::wire::unknown;
use crate::model::{Outcome, RefundProgress};

const MAX_NUMBER_BYTES: usize = 20;

fn request_number<'a>(refund: &'a RefundCall<'_>) -> &'a str {
    refund.number.get(refund.number.len().saturating_sub(MAX_NUMBER_BYTES)..).unwrap_or_default()
}

pub(super) fn create(refund: &RefundCall<'_>) -> Value {
    json!({
        "refund_request_no": request_number(refund),
        "refund_amount": refund.amount.to_string(),
        "operator": operator(refund.trade),
    })
}

pub(super) fn read(reply: &Reply) -> Outcome<RefundProgress> {
    if reply.result() == "REFUND_SUCCESS" || reply.error_code() == "UPAY_REFUND_ORDER_NOOP" {
        Ok(succeeded(reply))
    } else {
        Err(reply.error())
    }
}

pub(super) fn read_query(refund: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
    let order = reply.success()?;
    let (status, order_status) = (order.text("status"), order.text("order_status"));
    if !order.is_at_rest() || !(order.is_paid() || order_status == "CANCELED") {
        return Err(unknown(format!("the order is {order_status} and its last step {status}")));
    }
    let refunded = refund.trade.amount.saturating_sub(order.fen("net_amount")?);
    let own_name = format!("{}-{}", refund.trade.number, request_number(refund));
    let is_latest = [&*own_name, request_number(refund)].contains(&&*order.text("client_tsn"));
    Ok(if is_latest && status == "SUCCESS" && refunded < refund.amount {
        RefundProgress::OtherAmount(refunded)
    } else if is_latest && status == "SUCCESS" {
        succeeded(reply)
    } else if refunded < refund.refunded_before.saturating_add(refund.amount) {
        RefundProgress::Absent
    } else {
        // Staff may have refunded as much on Shouqianba's website.
        RefundProgress::Indistinct
    })
}

fn succeeded(reply: &Reply) -> RefundProgress {
    RefundProgress::Succeeded { refund_id: None, refunded_at: reply.data().finished_at() }
}
