//! The payer's return from a wallet.

use feiqian_shared::Gateway;

use super::error::WebError;
use super::visit::Visit;
use crate::cashier::PayerLink;
use crate::web::{Request, Response};

/// `GET /web/return/{link}`: redirects to `syncUrl` once the order is paid. WeChat H5 sends the
/// payer here even while they are typing a password, so an unpaid order shows a waiting page.
pub(crate) async fn web_return(
    gateway: &Gateway,
    link: PayerLink<WebError>,
    request: &Request,
) -> Result<Response, WebError> {
    Ok(Visit::returning(gateway, request, link.into_order()).await?.outcome())
}
