//! `GET /ops/overview`: takings and refunds by day and channel.

use feiqian_shared::Gateway;
use serde_json::{Value, json};

use super::{OpsResult, Reader};
use crate::web::{Json, Request};

const DEFAULT_DAYS: u64 = 7;
const MAX_DAYS: u64 = 92;

pub(crate) async fn overview(gateway: &Gateway, operator: Reader, request: &Request) -> OpsResult {
    let day_count = request.fields()?.optional("days", |field| field.whole_number(1..=MAX_DAYS))?;
    let overview = gateway.overview(&operator.merchant, day_count.unwrap_or(DEFAULT_DAYS)).await?;
    let days = overview.days.iter().map(|it| json!({ "day": it.day, "channels": it.channels }));
    Ok(Json(json!({ "days": days.collect::<Value>(), "catching_up": overview.catching_up })))
}
