//! The payer's return from a wallet.

use feiqian_shared::Gateway;

use super::error::WebError;
use super::visit::Visit;
use crate::cashier::PayerLink;
use crate::web::{Request, Response};

/// `GET /web/return/{link}`: on to `syncUrl` once paid. WeChat H5 comes here paid or not, even
/// while the payer is still typing a password, so an unpaid order waits.
pub(crate) async fn web_return(
    gateway: &Gateway,
    link: PayerLink<WebError>,
    request: &Request,
) -> Result<Response, WebError> {
    Ok(Visit::returning(gateway, request, link.into_order()).await?.outcome())
}
