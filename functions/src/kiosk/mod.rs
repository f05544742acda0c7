//! The kiosk API: self-service devices that show a WeChat QR code.

mod auth;
mod close;
mod error;
mod order;
mod order_time;
mod query;
mod view;

pub(crate) use auth::{ApiKey, OwnOrder};
pub(crate) use close::{close, close_failure};
use error::KioskError;
use feiqian_shared::Gateway;
use feiqian_shared::model::{Api, Denial, MerchantId, Order, OrderId};
use feiqian_shared::store::Stored;
pub(crate) use order::{order, order_failure};
pub(crate) use query::query;

use crate::web::Fields;

/// The kiosk order that the field `name` identifies.
async fn find(
    gateway: &Gateway,
    merchant: &MerchantId,
    fields: &Fields,
    name: &str,
) -> Result<Stored<Order>, KioskError> {
    Ok(gateway.orders(merchant).get_in(Api::Kiosk, &order_id(fields, name)?).await?)
}

fn order_id(fields: &Fields, name: &str) -> Result<OrderId, KioskError> {
    Ok(view::parse_order_id(fields.required(name)?.scalar()?).ok_or(Denial::NoSuchOrder)?)
}
