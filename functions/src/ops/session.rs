//! `GET /ops/session`: the token's operator, and the merchant's channels and account types.

use feiqian_shared::Gateway;
use serde_json::json;

use super::{OpsResult, Reader};
use crate::web::{Json, Request};

pub(crate) async fn session(gateway: &Gateway, operator: Reader, _: &Request) -> OpsResult {
    let merchant = gateway.merchants().get(&operator.merchant).await?;
    let settings = &merchant.settings;
    let account_types = settings.wallet.iter().flat_map(|wallet| &wallet.account_types);
    Ok(Json(json!({
        "operator": operator.name,
        "read_only": operator.read_only,
        "merchant": merchant.id,
        "merchant_name": settings.name,
        "channels": settings.channels().collect::<Vec<_>>(),
        "account_types": account_types.collect::<Vec<_>>(),
        "payouts": settings.active_payouts().map(|payouts| {
            json!({ "daily_limit": payouts.daily_limit, "approval_over": payouts.approval_over })
        }),
        "as_of": gateway.world().now(),
    })))
}
