//! Messages about refunds. Shouqianba has no refund query: an order shows its running total and
//! names its latest operation.

use serde_json::{Value, json};

use super::payments::operator;
use super::reply::{Reply, doubt};
use crate::channels::RefundCall;
use crate::channels::wire::unknown;
use crate::model::{Outcome, RefundProgress};

const MAX_NUMBER_BYTES: usize = 20;
const TRADE_DIGITS: usize = 12;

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
    match &*reply.result() {
        "REFUND_SUCCESS" => Ok(succeeded(reply)),
        result @ "REFUND_ERROR" => Ok(RefundProgress::InDoubt(doubt(result))),
        _ if reply.was_done_before() => Ok(succeeded(reply)),
        _ => Err(reply.error()),
    }
}

/// Who made an order's latest operation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Latest {
    ThisRefund,
    AnotherOfOurs,
    /// Staff made it on Shouqianba's website.
    Outside,
    /// The payment itself, or a name of a form that we do not know.
    Unnamed,
}

impl Latest {
    fn read(refund: &RefundCall<'_>, client_tsn: &str) -> Latest {
        match client_tsn.strip_prefix(&format!("{}-", refund.trade.number)) {
            name if name.unwrap_or(client_tsn) == request_number(refund) => Latest::ThisRefund,
            Some(name) if is_ours(refund, name) => Latest::AnotherOfOurs,
            Some(_) => Latest::Outside,
            None => Latest::Unnamed,
        }
    }
}

/// Each of our refund numbers holds the end of its trade's.
fn is_ours(refund: &RefundCall<'_>, name: &str) -> bool {
    let trade = refund.trade.number.as_str();
    name.contains(trade.get(trade.len().saturating_sub(TRADE_DIGITS)..).unwrap_or_default())
}

/// Reads a refund's state from an order query. Only the refund's own number confirms it. The
/// running total can only prove that it is missing.
pub(super) fn read_query(refund: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
    // If Shouqianba once confirmed the payment, its denying the order now is not trusted.
    if reply.finds_no_order() && !refund.is_payment_confirmed {
        return Ok(RefundProgress::Absent);
    }
    let order = reply.success()?;
    let (status, order_status) = (order.text("status"), order.text("order_status"));
    if order_status == "PAY_CANCELED" {
        // It was never paid, whatever an operator has found, so nothing has gone back.
        return Ok(RefundProgress::Absent);
    }
    let latest = Latest::read(refund, &order.text("client_tsn"));
    let has_erred = status == "REFUND_ERROR" || status.starts_with("FAIL_") && !order.is_at_rest();
    if let Some(doubt) = order.doubt().or_else(|| has_erred.then(|| doubt(&status))) {
        return Ok(match latest {
            Latest::ThisRefund | Latest::Unnamed => RefundProgress::InDoubt(doubt),
            Latest::AnotherOfOurs | Latest::Outside => RefundProgress::Indistinct,
        });
    }
    if !order.is_at_rest() || !(order.is_paid() || order_status == "CANCELED") {
        return Err(unknown(format!(
            "{order_status} is the order's status, {status} its last step's"
        )));
    }

    let refunded = refund.trade.amount.saturating_sub(order.fen("net_amount")?);
    let with_this = refund.refunded_besides.saturating_add(refund.amount);
    Ok(match (latest, status == "SUCCESS") {
        (Latest::ThisRefund, true) if refunded < refund.amount => {
            RefundProgress::OtherAmount(refunded)
        }
        (Latest::ThisRefund, true) => succeeded(reply),
        _ if refunded < with_this => RefundProgress::Absent,
        // An order with a refund cannot be cancelled.
        _ if order_status == "CANCELED" => RefundProgress::Absent,
        // The total includes only one of the two refunds. Unless ours was refused, the latest
        // operation may be support completing ours.
        (Latest::Outside, true) if refunded == with_this && refund.was_refused => {
            RefundProgress::Absent
        }
        _ => RefundProgress::Indistinct,
    })
}

fn succeeded(reply: &Reply) -> RefundProgress {
    RefundProgress::Succeeded { refund_id: None, refunded_at: reply.data().finished_at() }
}
