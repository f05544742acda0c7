//! The shop API: an online shop's payments, its order service and its back office.

mod auth;
mod channels;
pub(crate) mod crm;
mod host_order;
pub(crate) mod order;
mod order_host;
mod order_link;
pub(crate) mod payment;
mod reply;
mod signed_request;
mod user_token;

use std::time::Duration;

pub(crate) use auth::{ApiKey, User, UserOrApiKey};
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{Api, Denial, MerchantId, Order, OrderId, Reference};
use feiqian_shared::money::Fen;
use feiqian_shared::store::Stored;
use feiqian_shared::time::Timestamp;
use feiqian_shared::{Error, Gateway};
pub(crate) use order_host::NOTIFICATION_FORMAT;
pub(crate) use order_link::OrderLink;
use reply::{Data, Done, ShopError, ShopResult};
use serde::{Deserialize, Serialize};
pub(crate) use signed_request::SignedRequest;

use crate::web::signature::SignedFields;
use crate::web::{Fields, InputError};

/// The scope of the orders that an order host made. Their codes are the host's own.
const HOST_SCOPE: &str = "host";
/// One key signs `toPay.do` and the calls to the order host, so their fields count together.
const SIGNED_FIELDS: SignedFields = SignedFields {
    names: &[
        "merchant",
        "orderCode",
        "orderStatus",
        "payChannel",
        "payFee",
        "price",
        "refundId",
        "refundResult",
        "source",
    ],
    urls: &[],
    not_in_urls: &[],
};

/// An order that is not paid within this time is closed.
const LIFETIME: Duration = Duration::from_hours(24);

/// The shop API's fields that are stored with an order. The product is copied, since the catalogue
/// may change.
#[derive(Default, Serialize, Deserialize)]
struct OrderDetails {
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

impl OrderDetails {
    fn of(order: &Order) -> feiqian_shared::Result<OrderDetails> {
        Ok(order.details.decode()?)
    }
}

/// One of a merchant's shop orders.
async fn find(
    gateway: &Gateway,
    merchant: &MerchantId,
    code: &str,
) -> Result<Stored<Order>, ShopError> {
    Ok(look_up(gateway, merchant, code).await?.ok_or(Denial::NoSuchOrder)?)
}

/// Finds an order by the gateway's code for it, or else by the order host's.
async fn look_up(
    gateway: &Gateway,
    merchant: &MerchantId,
    code: &str,
) -> feiqian_shared::Result<Option<Stored<Order>>> {
    let found = match find_public(gateway, code).await {
        Ok(order) if order.merchant == *merchant => Ok(order),
        Ok(_) | Err(Error::Denied(_)) => gateway.orders(merchant).find(&host_reference(code)).await,
        Err(error) => Err(error),
    };
    match found {
        Err(Error::Denied(_)) => Ok(None),
        found => found.map(Some),
    }
}

fn host_reference(code: &str) -> Reference {
    Reference { api: Api::Shop, scope: HOST_SCOPE.into(), number: code.to_owned() }
}

fn is_host_order(order: &Order) -> bool {
    order.reference.scope == HOST_SCOPE
}

/// The code by which the shop knows an order.
fn code_of(order: &Order) -> &str {
    if is_host_order(order) { &order.reference.number } else { order.id.as_str() }
}

/// Finds a shop order that the gateway created, whichever merchant has it. Such an order's code
/// cannot be guessed, so the code alone identifies the merchant.
async fn find_public(gateway: &Gateway, code: &str) -> feiqian_shared::Result<Stored<Order>> {
    let order = gateway.any_order(&OrderId::parse(code).ok_or(Denial::NoSuchOrder)?).await?;
    let is_ours = |order: &Stored<Order>| order.reference.api == Api::Shop && !is_host_order(order);
    Ok(order.filter(is_ours).ok_or(Denial::NoSuchOrder)?)
}

/// Whether the shop may start payments. A removed merchant keeps its settings, so that payments
/// under way can settle, and therefore the directory is checked too.
async fn is_active(gateway: &Gateway, merchant: &Merchant) -> feiqian_shared::Result<bool> {
    Ok(merchant.settings.shop.is_some() && gateway.merchants().is_listed(&merchant.id).await?)
}

/// The merchant of a request that names none.
async fn default_merchant(gateway: &Gateway) -> feiqian_shared::Result<Option<MerchantId>> {
    Ok(gateway.merchants().common_settings().await?.default_merchant.clone())
}

fn order_code(fields: &Fields) -> Result<&str, InputError> {
    fields.required("orderCode")?.scalar()
}

fn refund_id(fields: &Fields) -> Result<String, InputError> {
    let id = fields.required("refundId")?.identifier(64)?;
    SIGNED_FIELDS.check("refundId", &id).map(|()| id)
}
