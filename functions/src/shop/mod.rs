//! The shop API: an online shop's payments, its order service and its back office.

mod auth;
mod channels;
pub(crate) mod crm;
pub(crate) mod order;
mod order_host;
pub(crate) mod payment;
mod reply;
mod user_token;

use feiqian_shared::Gateway;
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{Api, Denial, MerchantId, Order, OrderId};
use feiqian_shared::money::Fen;
use feiqian_shared::store::Stored;
use feiqian_shared::time::Timestamp;
pub(crate) use order_host::WORDING;
use reply::{Answer, Data, Done, ShopError};
use serde::{Deserialize, Serialize};

use crate::web::{Fields, InputError};

/// What only this API knows of an order. The product is copied, since the catalogue may change.
#[derive(Default, Serialize, Deserialize)]
struct Purchase {
    product_id: String,
    sku_amount: String,
    desc: String,
    price: Fen,
    coupon: Fen,
    source: String,
    /// The channel's code that `/order/update` last gave, and when.
    #[serde(skip_serializing_if = "Option::is_none")]
    choice: Option<(String, Timestamp)>,
}

/// One of a merchant's shop orders.
async fn find(
    gateway: &Gateway,
    merchant: &MerchantId,
    code: &str,
) -> Result<Stored<Order>, ShopError> {
    let id = OrderId::parse(code).ok_or(Denial::NoSuchOrder)?;
    Ok(gateway.orders(merchant).get_in(Api::Shop, &id).await?)
}

/// Any merchant's shop order. Its code cannot be guessed, so it is also what names the merchant.
async fn find_public(gateway: &Gateway, code: &str) -> feiqian_shared::Result<Stored<Order>> {
    let order = gateway.any_order(&OrderId::parse(code).ok_or(Denial::NoSuchOrder)?).await?;
    Ok(order.filter(|order| order.reference.api == Api::Shop).ok_or(Denial::NoSuchOrder)?)
}

/// A merchant that has been removed keeps its settings, so that payments under way can settle.
async fn is_in_business(gateway: &Gateway, merchant: &Merchant) -> feiqian_shared::Result<bool> {
    let is_listed = gateway.merchants().directory().await?.merchants.contains(&merchant.id);
    Ok(is_listed && merchant.settings.shop.is_some())
}

fn order_code(fields: &Fields) -> Result<&str, InputError> {
    fields.required("orderCode")?.scalar()
}

fn refund_id(fields: &Fields) -> Result<String, InputError> {
    fields.required("refundId")?.identifier(64)
}
