//! Messages about refunds. Shouqianba has no refund query, only each order's running total.

use std::cmp::Ordering;

use serde_json::{Value, json};

use super::payments::operator;
use super::reply::Reply;
use crate::channels::RefundCall;
use crate::channels::wire::unknown;
use crate::model::{Outcome, RefundProgress};

const MAX_NUMBER_BYTES: usize = 20;

pub(super) fn create(refund: &RefundCall<'_>) -> Value {
    let number = refund.number.get(refund.number.len().saturating_sub(MAX_NUMBER_BYTES)..);
    json!({
        "refund_request_no": number,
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
    // While the latest operation is unfinished or in doubt, so is the total.
    let is_at_rest = matches!(&*status, "SUCCESS" | "FAIL_CANCELED");
    if !is_at_rest || !(order.is_paid() || order_status == "CANCELED") {
        return Err(unknown(format!("the order is {order_status} and its last step {status}")));
    }
    let refunded = refund.trade.amount.saturating_sub(order.fen("net_amount")?);
    match refunded.cmp(&refund.refunded_before.saturating_add(refund.amount)) {
        Ordering::Less => Ok(RefundProgress::Absent),
        Ordering::Equal => Ok(succeeded(reply)),
        Ordering::Greater => Err(unknown(format!("{refunded} fen went back, more than we sent"))),
    }
}

fn succeeded(reply: &Reply) -> RefundProgress {
    RefundProgress::Succeeded { refund_id: None, refunded_at: reply.data().finished_at() }
}
