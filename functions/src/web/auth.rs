//! The credentials that several APIs share.

use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{Api, MerchantId};
use feiqian_shared::{Gateway, Result};

use super::Request;

pub(crate) fn bearer(request: &Request) -> Option<&str> {
    let (scheme, token) = request.header("authorization")?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

pub(crate) fn shown_key(request: &Request) -> Option<&str> {
    request.header("x-api-key").or_else(|| bearer(request))
}

/// The merchant whose API key the request shows or, if it shows none, whose range it comes from.
pub(crate) async fn api_key(
    gateway: &Gateway,
    request: &Request,
    api: Api,
) -> Result<Option<MerchantId>> {
    let directory = gateway.merchants().directory().await?;
    let merchant = match shown_key(request) {
        Some(key) => directory.by_api_key(key, api),
        None => request.source.and_then(|address| directory.by_source(address, api)),
    };
    Ok(merchant.cloned())
}

/// The operator whose token the request bears.
pub(crate) async fn operator(gateway: &Gateway, request: &Request) -> Result<Option<Operator>> {
    let Some(token) = bearer(request) else { return Ok(None) };
    Ok(gateway.merchants().directory().await?.operator(token).cloned())
}
