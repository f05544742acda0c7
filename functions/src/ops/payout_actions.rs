//! What an operator can do to a payout.

use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{FoundOutcome, Payout, Resolution};
use feiqian_shared::store::Stored;
use feiqian_shared::{Gateway, Result};

use super::error::OpsError;
use super::payouts::{find, show};
use super::{OpsResult, Writer, resolution};
use crate::web::{Json, Request};

pub(super) const FINDINGS: [(&str, FoundOutcome); 2] =
    [("paid", FoundOutcome::Happened), ("unpaid", FoundOutcome::DidNotHappen)];

/// `POST /ops/payouts/{id}/approve`
pub(crate) async fn approve(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let (payout, by) = read(gateway, &operator, request).await?;
    let payouts = gateway.payouts(&operator.merchant);
    let approved = payouts.approve(payout.clone(), &by);
    take(gateway, &operator, (ActionKind::ApprovePayout, &payout, &by.note), approved).await
}

/// `POST /ops/payouts/{id}/reject`
pub(crate) async fn reject(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let (payout, by) = read(gateway, &operator, request).await?;
    let payouts = gateway.payouts(&operator.merchant);
    let rejected = payouts.reject(payout.clone(), &by);
    take(gateway, &operator, (ActionKind::RejectPayout, &payout, &by.note), rejected).await
}

/// `POST /ops/payouts/{id}/cancel`
pub(crate) async fn cancel(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let (payout, by) = read(gateway, &operator, request).await?;
    let payouts = gateway.payouts(&operator.merchant);
    let cancelled = payouts.cancel(payout.clone(), Some(&by));
    take(gateway, &operator, (ActionKind::CancelPayout, &payout, &by.note), cancelled).await
}

/// `POST /ops/payouts/{id}/query`: has the payout's next step taken now.
pub(crate) async fn query(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let (payout, _) = read(gateway, &operator, request).await?;
    let action = gateway
        .action(&operator, ActionKind::QueryPayout, payout.id.as_str())
        .on_payout(&payout.id);
    let (payout, _) = action.take(gateway.payouts(&operator.merchant).refresh(payout)).await?;
    Ok(Json(show(&payout)))
}

/// `POST /ops/payouts/{id}/settle`: ends a stuck payout on the operator's finding.
pub(crate) async fn settle(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let (fields, payout) = (request.fields()?, find(gateway, &operator, request).await?);
    let (outcome, by) =
        (fields.required("outcome")?, resolution::read(gateway, &operator, &fields)?);
    let is_paid = outcome.one_of(&FINDINGS)? == FoundOutcome::Happened;
    let (payouts, note) =
        (gateway.payouts(&operator.merchant), format!("{}: {}", outcome.scalar()?, by.note));
    let settled = payouts.settle(payout.clone(), is_paid, &by);
    take(gateway, &operator, (ActionKind::SettlePayout, &payout, &note), settled).await
}

/// The payout that the path names, and who acts on it, with a note if they gave one.
async fn read(
    gateway: &Gateway,
    operator: &Operator,
    request: &Request,
) -> Result<(Stored<Payout>, Resolution), OpsError> {
    let note =
        request.fields()?.optional_text("note", resolution::MAX_NOTE_CHARS)?.unwrap_or_default();
    let by = Resolution { operator: operator.name.clone(), note, at: gateway.world().now() };
    Ok((find(gateway, operator, request).await?, by))
}

async fn take(
    gateway: &Gateway,
    operator: &Operator,
    (kind, payout, note): (ActionKind, &Payout, &str),
    work: impl Future<Output = Result<Stored<Payout>>>,
) -> OpsResult {
    let subject = format!("{} ¥{} {note}", payout.id, payout.transfer.amount.yuan());
    let action = gateway.action(operator, kind, subject.trim_end()).on_payout(&payout.id).once("");
    Ok(Json(show(&*action.take(work).await?)))
}
