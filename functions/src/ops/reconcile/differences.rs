//! `GET /ops/differences` and `POST /ops/differences/resolve`

use feiqian_shared::Gateway;
use feiqian_shared::actions::ActionKind;
use feiqian_shared::model::Resolution;
use serde_json::{Value, json};

use super::view;
use crate::ops::{OpsError, reader, writer};
use crate::web::{InputError, Json, Request};

pub(super) const MAX_ID_CHARS: usize = 64;
const MAX_NOTE_CHARS: usize = 500;
const LISTED: usize = 200;

/// The oldest differences that nobody has resolved, of any day.
pub(crate) async fn open_differences(
    gateway: &Gateway,
    request: &Request,
) -> Result<Json<Value>, OpsError> {
    let operator = reader(gateway, request).await?;
    let open = gateway.reconciliation(&operator.merchant).open_differences(LISTED + 1).await?;
    let differences: Vec<Value> = open.iter().take(LISTED).map(view::difference).collect();
    Ok(Json(json!({ "differences": differences, "more": open.len() > LISTED })))
}

/// Puts a person's note on a difference. It moves no money.
pub(crate) async fn resolve_difference(
    gateway: &Gateway,
    request: &Request,
) -> Result<Json<Value>, OpsError> {
    let operator = writer(gateway, request).await?;
    let fields = request.fields()?;
    let day = fields.required("date")?.day()?;
    let id = fields.required("id")?.identifier(MAX_ID_CHARS)?;
    let note = fields.required("note")?.text(MAX_NOTE_CHARS)?.trim().to_owned();
    if note.is_empty() {
        return Err(InputError::missing("note").into());
    }
    let books = gateway.reconciliation(&operator.merchant);
    let found =
        books.difference(day, &id).await?.ok_or_else(|| OpsError::not_found("difference"))?;

    let subject =
        format!("{day} {}", found.facts.number.as_deref().unwrap_or(found.channel.name()));
    let mut action = gateway.action(&operator, ActionKind::ResolveDifference, &subject).once(&id);
    if let Some(order) = &found.facts.order {
        action = action.on(order);
    }
    let resolution =
        Resolution { operator: operator.name.clone(), note, at: gateway.world().now() };
    Ok(Json(view::difference(&action.take(books.resolve(found, &resolution)).await?)))
}
