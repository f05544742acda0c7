//! The kiosk API: self-service devices that show a WeChat QR code.

mod close;
mod error;
mod order;
mod order_time;
mod query;
mod view;

pub(crate) use close::close;
use error::KioskError;
use feiqian_shared::Gateway;
use feiqian_shared::model::{Api, Denial, MerchantId, Order};
use feiqian_shared::store::Stored;
pub(crate) use order::order;
pub(crate) use query::query;

use crate::web::{Fields, Request, auth};

async fn authenticate(gateway: &Gateway, request: &Request) -> Result<MerchantId, KioskError> {
    auth::api_key(gateway, request, Api::Kiosk).await?.ok_or_else(KioskError::unauthorized)
}

/// The kiosk order that the field `name` identifies.
async fn find(
    gateway: &Gateway,
    merchant: &MerchantId,
    fields: &Fields,
    name: &str,
) -> Result<Stored<Order>, KioskError> {
    let id = view::parse_order_id(fields.required(name)?.scalar()?).ok_or(Denial::NoSuchOrder)?;
    Ok(gateway.orders(merchant).get_in(Api::Kiosk, &id).await?)
}
