//! The records that need an operator's attention.

use feiqian_shared::Gateway;
use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::model::Denial;
use futures_util::try_join;
use serde_json::{Value, json};

use super::{OpsResult, Reader, Writer, find_order, resolution, view};
use crate::web::{Json, Request};

const LISTED_OF_EACH: usize = 50;

/// `GET /ops/attention`: the oldest of each kind.
pub(crate) async fn list(gateway: &Gateway, operator: Reader, _: &Request) -> OpsResult {
    let merchant = &operator.merchant;
    let (payouts, failed, stuck, parked, incidents) = try_join!(
        async { gateway.search(merchant).payouts_needing_attention(LISTED_OF_EACH).await },
        async { gateway.search(merchant).failed_refunds(LISTED_OF_EACH).await },
        async { gateway.search(merchant).stuck_orders(LISTED_OF_EACH).await },
        async { gateway.notifications(merchant).parked(LISTED_OF_EACH).await },
        async { gateway.incidents(merchant).open(LISTED_OF_EACH).await },
    )?;
    Ok(Json(json!({
        "limit": LISTED_OF_EACH,
        "payouts": payouts.iter().map(super::payouts::show).collect::<Value>(),
        "failed_refunds": failed.iter().map(|(order, it)| view::refund(order, it)).collect::<Value>(),
        "stuck_orders": stuck.iter().map(view::order).collect::<Value>(),
        "parked_notifications": parked.iter().map(view::notification).collect::<Value>(),
        "incidents": incidents.iter().map(view::incident).collect::<Value>(),
    })))
}

/// `POST /ops/incidents/{id}/resolve`
pub(crate) async fn resolve_incident(
    gateway: &Gateway,
    operator: Writer,
    request: &Request,
) -> OpsResult {
    let (id, fields) = (request.path_parameter("id"), &request.fields()?);
    let resolution = resolution::read(gateway, &operator, fields)?;
    if id.len() != 32 || !id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(Denial::NoSuchIncident.into());
    }
    let mut action =
        gateway.action(&operator, ActionKind::ResolveIncident, &resolution.note).once(id);
    let mut order = None;
    if let Some(order_id) = fields.optional_text("order", 32)? {
        let found = find_order(gateway, &operator, &order_id).await?.into_inner().id;
        (action, order) = (action.on(&found), Some(found));
    }
    let incidents = gateway.incidents(&operator.merchant);
    let resolved = action.take(async {
        let incident = incidents.resolve(order.as_ref(), id, &resolution).await?;
        Ok(incident.ok_or(Denial::NoSuchIncident)?)
    });
    Ok(Json(view::incident(&resolved.await?)))
}
