//! Asking for a refund, which is sent a day later.

use std::time::Duration;

use feiqian_shared::Gateway;
use feiqian_shared::model::{Denial, NewRefund};
use http::StatusCode;

use crate::shop::order_host::{MAX_REASON_CHARS, OrderHost};
use crate::shop::{ApiKey, Data, ShopError, ShopResult, find, order_code, refund_id};
use crate::web::{Fields, InputError, Request, Value, normalize};

const DELAY: Duration = Duration::from_hours(24);

/// `POST /refund/toRefund.do`: reserves the amount and records the refund as waiting.
pub(crate) async fn to_refund(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> ShopResult<&'static str> {
    let merchant = gateway.merchants().get(key.merchant()).await?;
    let fields = request.fields()?;
    let (code, reference) = (order_code(&fields)?, refund_id(&fields)?);
    check_no_price_is_overlooked(&fields)?;
    let asked = NewRefund {
        amount: fields.optional("refundPrice", |field| field.positive_fen())?,
        reason: fields.optional_text("refundReason", MAX_REASON_CHARS)?.unwrap_or_default(),
        ..NewRefund::default()
    };
    let order = find(gateway, &merchant.id, code).await?;

    let priced = match OrderHost::of(gateway, &merchant) {
        None => asked,
        // A repeat does not ask the host again, which may be down or give another price by now.
        Some(_) if order.refund_named(&reference).is_some() => return Ok(Data("success")),
        Some(_) if !order.is_paid() => return Err(Denial::NotPaid.into()),
        Some(host) => host.price(&order, &reference).await.map_err(|reason| {
            let message = format!("the order host gave no price: {reason}");
            ShopError::new(StatusCode::BAD_GATEWAY, message)
        })?,
    };
    let new = NewRefund { reference, delay: Some(DELAY), ..priced };
    gateway.orders(&merchant.id).refund(order, &new).await?;
    Ok(Data("success"))
}

/// Without `refundPrice` everything is refunded, so a request with a misspelt or misplaced price is
/// refused.
fn check_no_price_is_overlooked(fields: &Fields) -> Result<(), InputError> {
    let stray = fields.iter().find(|(name, value)| {
        !matches!(*name, "refundPrice" | "refundReason") && mentions_a_price(name, value)
    });
    match stray.filter(|_| fields.raw("refundPrice").is_none()) {
        Some((name, _)) => {
            Err(InputError::invalid(name, "is not read: send the amount as refundPrice"))
        }
        None => Ok(()),
    }
}

fn mentions_a_price(name: &str, value: &Value) -> bool {
    let mentions = |text: &str| {
        let text = normalize(text);
        ["refundprice", "refundamount", "refundfee"].iter().any(|word| text.contains(word))
    };
    match value {
        Value::Null => false,
        _ if mentions(name) => true,
        Value::Text(text) | Value::Literal(text) => mentions(text),
        Value::List(items) => items.iter().any(|item| mentions_a_price(name, item)),
        Value::Object(object) => object.iter().any(|(name, value)| mentions_a_price(name, value)),
    }
}
