//! `GET /ops/differences` and `POST /ops/differences/resolve`

use feiqian_shared::Gateway;
use feiqian_shared::books::actions::ActionKind;
use serde_json::{Value, json};

use super::view;
use crate::ops::{OpsError, OpsResult, Reader, Writer, resolution};
use crate::web::{Json, Request};

pub(super) const MAX_ID_CHARS: usize = 64;
const LISTED: usize = 200;

/// The oldest differences that nobody has resolved, of any day.
pub(crate) async fn open_differences(
    gateway: &Gateway,
    operator: Reader,
    _: &Request,
) -> OpsResult {
    let open = gateway.reconciliation(&operator.merchant).open_differences(LISTED + 1).await?;
    let differences: Vec<Value> = open.iter().take(LISTED).map(view::difference).collect();
    Ok(Json(json!({ "differences": differences, "more": open.len() > LISTED })))
}

/// Resolves a difference with an operator's note. No money moves.
pub(crate) async fn resolve_difference(
    gateway: &Gateway,
    operator: Writer,
    request: &Request,
) -> OpsResult {
    let fields = request.fields()?;
    let day = fields.required("date")?.day()?;
    let id = fields.required("id")?.identifier(MAX_ID_CHARS)?;
    let resolution = resolution::read(gateway, &operator, &fields)?;
    let reconciliation = gateway.reconciliation(&operator.merchant);
    let found = reconciliation
        .difference(day, &id)
        .await?
        .ok_or_else(|| OpsError::not_found("difference"))?;

    let subject =
        format!("{day} {}", found.facts.number.as_deref().unwrap_or(found.channel.name()));
    let mut action = gateway.action(&operator, ActionKind::ResolveDifference, &subject).once(&id);
    if let Some(order) = &found.facts.order {
        action = action.on(order);
    }
    Ok(Json(view::difference(&action.take(reconciliation.resolve(found, &resolution)).await?)))
}
