//! Bringing the payer back from Alipay's page to `return_url`.

use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{Api, Denial, Order};
use feiqian_shared::{Error, Gateway};

use super::create_order::OrderDetails;
use crate::cashier::{ErrorPage, PayerLink, link, redirect};
use crate::web::{Request, Response};

const ALIPAY_MAX_URL_BYTES: usize = 256;

/// The return URL to give Alipay. One that is too long for Alipay is reached through a redirect.
pub(super) fn for_alipay(return_url: String, merchant: &Merchant, order: &Order) -> String {
    if return_url.len() <= ALIPAY_MAX_URL_BYTES {
        return_url
    } else {
        merchant.url(&format!("/trade/return/{}", link(order)))
    }
}

/// `GET /trade/return/{link}`: sends the payer's browser on to the order's `return_url`.
pub(crate) async fn payer_return(
    _: &Gateway,
    link: PayerLink<ErrorPage>,
    _: &Request,
) -> Result<Response, ErrorPage> {
    let order = link.into_order();
    let url = if order.reference.api == Api::Wallet {
        OrderDetails::of(&order)?.return_url
    } else {
        None
    };
    Ok(redirect(&url.ok_or(Error::Denied(Denial::NoSuchOrder))?))
}
