//! A payer giving up.

use feiqian_shared::Gateway;

use super::error::WebError;
use super::visit::Visit;
use crate::cashier::{PayerLink, redirect};
use crate::web::{Request, Response};

/// `GET /web/cancel/{link}`: redirects to `cancelUrl` unless the order is paid. The order stays
/// open.
pub(crate) async fn web_cancel(
    gateway: &Gateway,
    link: PayerLink<WebError>,
    request: &Request,
) -> Result<Response, WebError> {
    let visit = Visit::returning(gateway, request, link.into_order()).await?;
    let cancel_url = visit.details.cancel_url.as_deref().filter(|_| !visit.order.is_paid());
    Ok(cancel_url.map_or_else(|| visit.outcome(), redirect))
}
