//! An order that the merchant's own order service has made.

use feiqian_shared::Gateway;
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{Denial, Details, NewOrder};
use http::StatusCode;

use super::order_host::{Failure, OrderHost};
use super::reply::ShopError;
use super::{LIFETIME, OrderDetails, host_reference};
use crate::web::{Fields, InputError};

const MAX_CODE_CHARS: usize = 64;
const MAX_TEXT_CHARS: usize = 256;

/// Fetches an order from the order host, and refuses it unless it is waiting for payment there.
pub(super) async fn fetch(
    gateway: &Gateway,
    merchant: &Merchant,
    code: &str,
) -> Result<NewOrder, ShopError> {
    // The code becomes part of a path and of signed strings.
    let is_plain = |it: char| it.is_ascii_alphanumeric() || matches!(it, '-' | '_');
    let is_code = code.len() <= MAX_CODE_CHARS && code.chars().all(is_plain);
    let host = OrderHost::of(gateway, merchant).filter(|_| is_code).ok_or(Denial::NoSuchOrder)?;
    let no_order = |reason: String| {
        ShopError::new(StatusCode::BAD_GATEWAY, format!("the order host gave no order: {reason}"))
    };
    let data = match host.detail(code).await {
        Ok(data) => data,
        Err(Failure::NotFound) => return Err(Denial::NoSuchOrder.into()),
        Err(failure) => return Err(no_order(failure.to_string())),
    };
    match data.raw("orderStatus") {
        None | Some("WAIT_PAY") => {}
        Some("PAID") => return Err(Denial::AlreadyPaid.into()),
        Some(_) => return Err(Denial::NotPayable.into()),
    }
    read(merchant, code, &data).map_err(|error| no_order(error.to_string()))
}

fn read(merchant: &Merchant, code: &str, data: &Fields) -> Result<NewOrder, InputError> {
    data.optional("orderCode", |field| field.one_of(&[(code, ())]))?;
    let due = data.required("payFee")?.positive_fen()?;
    let text =
        |name| data.raw(name).map(|text| text.chars().take(MAX_TEXT_CHARS).collect::<String>());
    let details = OrderDetails {
        product_id: text("productId").unwrap_or_default(),
        sku_amount: text("skuAmount").unwrap_or_default(),
        desc: text("desc").unwrap_or_default(),
        price: data.optional("orderFee", |field| field.fen())?.unwrap_or(due),
        coupon: data.optional("couponFee", |field| field.fen())?.unwrap_or_default(),
        source: text("orderSource").unwrap_or_default(),
        choice: None,
    };
    let subject = text("productName").unwrap_or_else(|| merchant.settings.name.clone());
    Ok(NewOrder {
        lifetime: Some(LIFETIME),
        user: data.optional("userId", |field| field.identifier(64))?,
        details: Details::new(&details),
        ..NewOrder::new(host_reference(code), subject, due)
    })
}
