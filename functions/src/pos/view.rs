//! An order as the pos API shows it, in terms of one attempt or one refund.

use feiqian_shared::Result;
use feiqian_shared::model::{
    Attempt, AttemptState, Ending, Order, Refund, RefundCause, RefundState, Scene,
};
use feiqian_shared::money::Fen;
use feiqian_shared::payments::tills::SiteKind;
use feiqian_shared::time::Timestamp;
use serde::{Deserialize, Serialize};

use super::reply::Data;

/// The pos fields that are stored with an attempt.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct AttemptDetails {
    pub(super) store: String,
    pub(super) payway: Option<String>,
    pub(super) reflect: Option<String>,
}

impl AttemptDetails {
    pub(super) fn of(attempt: &Attempt) -> Result<AttemptDetails> {
        Ok(attempt.details.decode()?)
    }
}

/// The pos fields that are stored with a refund.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct RefundDetails {
    pub(super) operator: Option<String>,
}

/// How an attempt stands, in the terms that a cashier acts on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Waiting,
    Paid,
    /// The payer has lost nothing.
    Failed,
    /// The attempt has failed, but the payer may have been charged until it is reversed.
    Failing,
}

impl Stage {
    pub(super) fn of(order: &Order, attempt: &Attempt) -> Stage {
        let has_succeeded = |refund: &Refund| refund.state == RefundState::Succeeded;
        match &attempt.state {
            AttemptState::Open => Stage::Waiting,
            AttemptState::Closing(_) => Stage::Failing,
            AttemptState::Closed { .. } if attempt.doubt().is_some() => Stage::Failing,
            AttemptState::Closed { .. } => Stage::Failed,
            AttemptState::Paid(payment) if !payment.unwanted => Stage::Paid,
            _ if order.refunds_of(&attempt.trade.number).any(has_succeeded) => Stage::Failed,
            AttemptState::Paid(_) => Stage::Failing,
        }
    }

    /// The stage to report to the terminal that asked for the payment. A revoke can arrive before
    /// that reply is sent, and then the cashier must not hand over the goods.
    pub(super) fn of_payment(order: &Order, attempt: &Attempt) -> Stage {
        match (Stage::of(order, attempt), revocation(order)) {
            (Stage::Paid, Some(RefundState::Succeeded)) => Stage::Failed,
            (Stage::Paid, Some(_)) => Stage::Failing,
            (stage, _) => stage,
        }
    }
}

/// The order in terms of its latest refund, or else its payment, or else its latest attempt.
pub(super) fn order(order: &Order) -> Result<Data> {
    if let Some(latest) = order.requested_refunds().last() {
        return refund(order, latest);
    }
    let paid = order.payment().map(|(attempt, _)| attempt);
    paid.or(order.attempts.last()).map_or(Ok(Data::new()), |it| attempt(order, it))
}

/// The reply to a payment request. It never shows a revoke's `SUCCESS`, which the cashier would
/// take as the sign to hand over the goods.
pub(super) fn payment(order: &Order, attempt: &Attempt) -> Result<Data> {
    describe(order, attempt, Stage::of_payment(order, attempt), false)
}

pub(super) fn attempt(order: &Order, attempt: &Attempt) -> Result<Data> {
    let is_aborted = ending(attempt) == Some(&Ending::Cancelled);
    describe(order, attempt, Stage::of(order, attempt), is_aborted)
}

/// Why an attempt was given up, even if it was paid afterwards.
pub(super) fn ending(attempt: &Attempt) -> Option<&Ending> {
    attempt.ending().or_else(|| attempt.payment()?.after.as_ref())
}

fn describe(order: &Order, attempt: &Attempt, stage: Stage, is_aborted: bool) -> Result<Data> {
    let (status, order_status) = match (stage, is_aborted) {
        (Stage::Paid, _) => ("SUCCESS", paid_status(order)),
        (Stage::Waiting, _) => ("IN_PROG", "CREATED"),
        (Stage::Failed, false) => ("FAIL_CANCELED", "PAY_CANCELED"),
        (Stage::Failed, true) => ("SUCCESS", "CANCELED"),
        (Stage::Failing, false) => ("FAIL_ERROR", "PAY_ERROR"),
        (Stage::Failing, true) => ("CANCEL_ERROR", "CANCEL_ERROR"),
    };
    let finished_at = match &attempt.state {
        AttemptState::Paid(payment) => Some(payment.booked_at),
        AttemptState::Closed { at, .. } => Some(*at),
        AttemptState::Open | AttemptState::Closing(_) => None,
    };
    let sub_payway = match attempt.trade.scene {
        Scene::Barcode => "1",
        Scene::Qr => "2",
        _ => "3",
    };
    let net = if order_status == "CANCELED" { Fen::ZERO } else { order.amount };
    let (details, payment) = (AttemptDetails::of(attempt)?, attempt.kept_payment());
    let receipt = payment.map(|payment| payment.receipt.clone()).unwrap_or_default();
    Ok(texts([
        ("sn", Some(order.id.to_string())),
        ("client_sn", Some(order.reference.number.clone())),
        ("store_sn", Some(SiteKind::Store.sn(&order.merchant, &details.store))),
        ("trade_no", Some(receipt.transaction_id)),
        ("status", Some(status.into())),
        ("order_status", Some(order_status.into())),
        ("payway", details.payway.or(receipt.payway).or(Some("0".into()))),
        ("sub_payway", Some(sub_payway.into())),
        ("payer_uid", receipt.payer_id),
        ("payer_login", receipt.payer_login),
        ("total_amount", Some(order.amount.to_string())),
        ("net_amount", Some(net.saturating_sub(order.refunded()).to_string())),
        ("subject", Some(attempt.trade.subject.clone())),
        ("operator", attempt.trade.context.till.as_ref().map(|till| till.operator.clone())),
        ("reflect", details.reflect),
        ("ctime", millis(Some(order.created_at))),
        ("finish_time", millis(finished_at)),
        ("channel_finish_time", millis(payment.map(|payment| payment.paid_at()))),
    ]))
}

pub(super) fn refund(order: &Order, refund: &Refund) -> Result<Data> {
    let paid = order.attempt(&refund.number.trade());
    let mut data = paid.map_or(Ok(Data::new()), |paid| attempt(order, paid))?;
    data.retain(|name, _| !name.ends_with("finish_time"));
    let status = match refund.state {
        RefundState::Succeeded => "SUCCESS",
        RefundState::Failed => "FAIL_CANCELED",
        _ if refund.cause == RefundCause::Revoked => "CANCEL_ERROR",
        _ => "IN_PROG",
    };
    data.extend(texts([
        ("status", Some(status.into())),
        ("operator", refund.details.decode::<RefundDetails>()?.operator),
        ("finish_time", millis(refund.finished_at)),
        ("channel_finish_time", millis(refund.refunded_at.or(refund.finished_at))),
    ]));
    Ok(data)
}

/// How the payment's revocation stands, if it has one that has not failed.
fn revocation(order: &Order) -> Option<RefundState> {
    let revocations = order.refunds.iter().filter(|refund| refund.cause == RefundCause::Revoked);
    revocations.map(|refund| refund.state).find(|state| *state != RefundState::Failed)
}

fn paid_status(order: &Order) -> &'static str {
    match revocation(order) {
        Some(RefundState::Succeeded) => "CANCELED",
        Some(_) => "CANCEL_ERROR",
        None if order.refunded().is_zero() => "PAID",
        None if order.refunded() < order.amount => "PARTIAL_REFUNDED",
        None => "REFUNDED",
    }
}

fn millis(time: Option<Timestamp>) -> Option<String> {
    time.map(|time| time.millis().to_string())
}

fn texts<const N: usize>(fields: [(&str, Option<String>); N]) -> Data {
    fields.into_iter().filter_map(|(name, text)| Some((name.into(), text?.into()))).collect()
}
