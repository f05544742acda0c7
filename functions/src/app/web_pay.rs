//! Paying from a mobile web page.

use feiqian_shared::model::{ChannelId, Denial, Details, NewOrder, Order, Scene};
use feiqian_shared::payments::orders::Orders;
use feiqian_shared::store::Stored;
use feiqian_shared::{Error, Gateway};

use super::auth::SignedLink;
use super::error::WebError;
use super::purchase::{self, Mode, OrderDetails};
use super::visit::Visit;
use crate::cashier;
use crate::web::{Fields, Request, Response};

#[derive(Clone, Copy, PartialEq, Eq)]
enum PayType {
    WechatH5,
    WechatJsapi,
    AlipayH5,
}

const PAY_TYPES: &[(&str, PayType)] = &[
    ("WechatH5", PayType::WechatH5),
    ("WechatJSAPI", PayType::WechatJsapi),
    ("AlipayH5", PayType::AlipayH5),
];

/// `GET /web/dopay`: a payer follows a link that the app's server has signed.
pub(crate) async fn web_pay(
    gateway: &Gateway,
    link: SignedLink,
    request: &Request,
) -> Result<Response, WebError> {
    let (app, fields) = link.into_parts();
    let pay_type = purchase::pay_type(&fields, PAY_TYPES)?;
    let new = purchase::new_order(&app, &fields, Mode::Web, gateway.reach())?;
    let payer_id = purchase::payer_id(&fields)?;
    if pay_type == PayType::AlipayH5 {
        fields.required("cancelUrl")?;
    }

    if request.is_head() {
        return Ok(cashier::blank());
    }
    let order = place(gateway.orders(&app.merchant.id), &new).await?;
    let visit = Visit::new(gateway, request, app, order)?;
    if !visit.is_payable() {
        return Ok(visit.not_payable());
    }
    let orders = gateway.orders(&visit.app.merchant.id);
    // An edit cannot fail, so unreadable details are left as they are for `Visit::new` to report.
    let add_urls = |kept: &Details| with_missing_urls(kept, &new).unwrap_or_else(|_| kept.clone());
    let order = orders.amend(visit.order, add_urls).await?;
    let visit = Visit::new(gateway, request, visit.app, order)?;
    match (pay_type, payer_id) {
        (PayType::WechatH5, payer_id) => visit.pay_on_web(ChannelId::Wechat, payer_id).await,
        (PayType::AlipayH5, _) => visit.pay_on_web(ChannelId::Alipay, None).await,
        (PayType::WechatJsapi, Some(payer_id)) => {
            visit.pay(ChannelId::Wechat, Scene::InWallet { payer_id }).await
        }
        // A `code` in this request is the merchant's own parameter, not WeChat's OAuth code.
        (PayType::WechatJsapi, None) => visit.identify_and_pay(&Fields::default()).await,
    }
}

/// Of an order's terms only the amount is signed, so a repeat conflicts only if its amount differs.
/// The first request decides the other terms.
async fn place(orders: Orders<'_>, new: &NewOrder) -> Result<Stored<Order>, Error> {
    match orders.place(new).await {
        Err(reused @ Error::Denied(Denial::NumberReused)) => {
            let order = orders.find(&new.reference).await?;
            if order.amount == new.amount { Ok(order) } else { Err(reused) }
        }
        placed => placed,
    }
}

/// A payer who changes wallets may bring a URL that the first wallet did not need.
fn with_missing_urls(kept: &Details, new: &NewOrder) -> Result<Details, Error> {
    let (kept, new): (OrderDetails, OrderDetails) = (kept.decode()?, new.details.decode()?);
    Ok(Details::new(&OrderDetails {
        sync_url: kept.sync_url.or(new.sync_url),
        back_url: kept.back_url.or(new.back_url),
        cancel_url: kept.cancel_url.or(new.cancel_url),
        ..kept
    }))
}
