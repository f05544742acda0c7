//! Resending notifications. A worker sends them shortly after the reply.

use feiqian_shared::Gateway;
use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::model::{Denial, PayoutId};
use serde_json::json;

use super::{OpsResult, Writer, find_order, listing};
use crate::web::{Json, Request};

/// `POST /ops/resend`: one of an order's or a payout's notifications, or all of them.
pub(crate) async fn of_order(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let fields = &request.fields()?;
    let position = fields.optional("position", |field| field.whole_number(0..=9999))?;
    let id = match fields
        .optional("payout", |field| field.parse("be a payout's id", PayoutId::parse))?
    {
        Some(id) => gateway.payouts(&operator.merchant).get(&id).await?.id.as_order_id(),
        None => {
            find_order(gateway, &operator, fields.required("order")?.scalar()?)
                .await?
                .into_inner()
                .id
        }
    };
    let notifications = gateway.notifications(&operator.merchant);
    let mut chosen = notifications.stored_under(&id).await?;
    chosen.retain(|it| position.is_none_or(|position| position == u64::from(it.position)));
    if chosen.is_empty() {
        return Err(Denial::NoSuchNotification.into());
    }
    for notification in &chosen {
        let action = gateway.action(&operator, ActionKind::Resend, &notification.url);
        let action = match id.as_payout_id() {
            Some(payout) => action.on_payout(&payout),
            None => action.on(&id),
        };
        action.take(notifications.resend(&id, notification.position)).await?;
    }
    Ok(Json(json!({ "asked": chosen.len(), "next": null })))
}

/// `POST /ops/resend/parked`: one batch. The caller passes `next` back as `from` until it is null.
pub(crate) async fn parked(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let fields = &request.fields()?;
    let from = listing::timestamp(fields, "from")?;
    let subject = from.map(|from| format!("{} …", from.plain())).unwrap_or_default();
    let notifications = gateway.notifications(&operator.merchant);
    let batch = notifications.resend_parked(from.unwrap_or_default());
    let (asked, next) =
        gateway.action(&operator, ActionKind::ResendParked, &subject).take(batch).await?;
    Ok(Json(json!({ "asked": asked, "next": next })))
}
