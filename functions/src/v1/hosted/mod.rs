//! The hosted page, on which a payer pays a session or an intent that was handed to the browser.

mod error;
pub(crate) mod payee;
mod view;
mod visit;
mod words;

pub(crate) use error::PageError;
use feiqian_shared::model::{Api, Denial, Launch, Order, Progress};
use feiqian_shared::store::Stored;
use feiqian_shared::{Error, Gateway};
use http::StatusCode;
use visit::Visit;
use words::Language;

use crate::cashier::{PayerLink, qr};
use crate::web::{Request, Response, respond};

/// `GET /checkout/{link}`
pub(crate) async fn page(
    gateway: &Gateway,
    link: PayerLink<PageError>,
    request: &Request,
) -> Result<Response, PageError> {
    let order = v1_order(link)?;
    let shown = async { Visit::new(gateway, request, &order).await?.serve(order.clone()).await };
    shown
        .await
        .map_err(|error| PageError::from(error).in_language(Language::of(request, None, None)))
}

/// `GET /checkout/{link}/qr.png`: the code that the intent's payer is to scan.
pub(crate) async fn qr_png(
    _: &Gateway,
    link: PayerLink<PageError>,
    _: &Request,
) -> Result<Response, PageError> {
    let file = merchants_code(&*v1_order(link)?).and_then(qr::png_file).ok_or(NOT_FOUND)?;
    Ok(respond(StatusCode::OK, "image/png", file))
}

/// `GET /checkout/{link}/qr.svg`
pub(crate) async fn qr_svg(
    _: &Gateway,
    link: PayerLink<PageError>,
    _: &Request,
) -> Result<Response, PageError> {
    let file = merchants_code(&*v1_order(link)?).and_then(qr::svg_file).ok_or(NOT_FOUND)?;
    Ok(respond(StatusCode::OK, "image/svg+xml", file))
}

const NOT_FOUND: Error = Error::Denied(Denial::NoSuchOrder);

fn v1_order(link: PayerLink<PageError>) -> Result<Stored<Order>, Error> {
    Some(link.into_order()).filter(|order| order.reference.api == Api::V1).ok_or(NOT_FOUND)
}

/// The text of the QR code that the merchant's own confirmation made, while it can be paid.
fn merchants_code(order: &Order) -> Option<&str> {
    match &order.current_attempt()?.launch {
        Some(Launch::QrCode(text)) if order.progress() == Progress::AwaitingPayer => Some(text),
        _ => None,
    }
}
