//! The v1 API: the part of Stripe's wire protocol that fits WeChat Pay and Alipay, so that
//! merchants can use Stripe's SDKs.
//!
//! A checkout session, its payment intent, its charge and its refunds are all views of one order.

mod auth;
pub(crate) mod charges;
mod details;
mod error;
pub(crate) mod events;
mod expand;
mod expiry;
mod form;
pub(crate) mod hosted;
mod idempotency;
mod ids;
pub(crate) mod intents;
mod list;
mod metadata;
mod objects;
mod params;
pub(crate) mod payouts;
pub(crate) mod refunds;
mod reply;
pub(crate) mod sessions;
mod wallets;
mod webhook;

pub(crate) use auth::{ApiKey, PayoutKey};
use error::ApiError;
use feiqian_shared::Gateway;
use http::StatusCode;
pub(crate) use webhook::event_request;

use crate::web::{Request, Response};

/// Any other path under `/v1`. Stripe's Node SDK would take API Gateway's own 404 for a success.
pub(crate) async fn unknown_path(_: &Gateway, key: ApiKey, request: &Request) -> Response {
    let path: String = request.path.chars().take(200).collect();
    let message = format!("Unrecognized request URL ({}: {path}).", request.method);
    key.answer(Err(ApiError::invalid_request(message).with_status(StatusCode::NOT_FOUND)))
}
