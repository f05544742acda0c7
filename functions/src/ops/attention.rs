//! What waits for a person.

use feiqian_shared::Gateway;
use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::Denial;
use futures_util::try_join;
use serde_json::{Value, json};

use super::{Answer, find_order, reader_or_writer, resolution, view};
use crate::web::{Fields, Json, Request};

const LISTED_OF_EACH: usize = 50;

pub(crate) async fn attention(gateway: &Gateway, request: &Request) -> Answer {
    let operator = reader_or_writer(gateway, request).await?;
    match request.path_parameter("id") {
        "" => list(gateway, &operator).await,
        id => resolve(gateway, &operator, id, &request.fields()?).await,
    }
}

/// `GET /ops/attention`: the oldest of each kind.
async fn list(gateway: &Gateway, Operator { merchant, .. }: &Operator) -> Answer {
    let (failed, stuck, parked, incidents) = try_join!(
        async { gateway.search(merchant).failed_refunds(LISTED_OF_EACH).await },
        async { gateway.search(merchant).stuck_orders(LISTED_OF_EACH).await },
        async { gateway.notifications(merchant).parked(LISTED_OF_EACH).await },
        async { gateway.incidents(merchant).open(LISTED_OF_EACH).await },
    )?;
    Ok(Json(json!({
        "limit": LISTED_OF_EACH,
        "failed_refunds": failed.iter().map(|(order, it)| view::refund(order, it)).collect::<Value>(),
        "stuck_orders": stuck.iter().map(view::order).collect::<Value>(),
        "parked_notifications": parked.iter().map(view::notification).collect::<Value>(),
        "incidents": incidents.iter().map(view::incident).collect::<Value>(),
    })))
}

/// `POST /ops/incidents/{id}/resolve`
async fn resolve(gateway: &Gateway, operator: &Operator, id: &str, fields: &Fields) -> Answer {
    let resolution = resolution::read(gateway, operator, fields)?;
    if id.len() != 32 || !id.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(Denial::NoSuchIncident.into());
    }
    let mut action =
        gateway.action(operator, ActionKind::ResolveIncident, &resolution.note).once(id);
    let mut order = None;
    if let Some(order_id) = fields.optional_text("order", 32)? {
        let found = find_order(gateway, operator, &order_id).await?.into_inner().id;
        (action, order) = (action.on(&found), Some(found));
    }
    let incidents = gateway.incidents(&operator.merchant);
    let resolved = action.take(async {
        let incident = incidents.resolve(order.as_ref(), id, &resolution).await?;
        Ok(incident.ok_or(Denial::NoSuchIncident)?)
    });
    Ok(Json(view::incident(&resolved.await?)))
}
