//! Bringing the payer back from Alipay's page to `return_url`.
//!
//! This API takes 1024 characters there and Alipay 256, so a long URL is reached by a redirect.

use feiqian_shared::Gateway;
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{Api, OrderId};
use feiqian_shared::signing::same_hex;
use feiqian_shared::world::World;
use http::header::LOCATION;
use http::{HeaderValue, StatusCode};
use serde::{Deserialize, Serialize};

use super::create_order::Terms;
use crate::web::{Request, Response, explain, respond};

const ALIPAY_MAX_URL_BYTES: usize = 256;
const TEXT: &str = "text/plain; charset=utf-8";

#[derive(Serialize, Deserialize)]
pub(super) struct Return {
    url: String,
    /// Guards the redirect: an order's id can be worked out, and its URL may hold a session.
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<String>,
}

impl Return {
    pub(super) fn new(url: String, world: &World) -> Return {
        Return { key: (url.len() > ALIPAY_MAX_URL_BYTES).then(|| world.random.hex(16)), url }
    }

    pub(super) fn for_alipay(self, merchant: &Merchant, order: &OrderId) -> String {
        self.key.map_or(self.url, |key| merchant.url(&format!("/trade/return/{order}/{key}")))
    }
}

/// `GET /trade/return/{order}/{key}`: sends the payer's browser on to a long `return_url`.
pub(crate) async fn payer_return(gateway: &Gateway, request: &Request) -> Response {
    match destination(gateway, request).await {
        Ok(Some(location)) => {
            let mut response = respond(StatusCode::FOUND, TEXT, "");
            response.headers_mut().insert(LOCATION, location);
            response
        }
        Ok(None) => respond(StatusCode::NOT_FOUND, TEXT, "链接无效"),
        Err(error) => respond(StatusCode::SERVICE_UNAVAILABLE, TEXT, explain(&error)),
    }
}

async fn destination(
    gateway: &Gateway,
    request: &Request,
) -> feiqian_shared::Result<Option<HeaderValue>> {
    let Some(id) = OrderId::parse(request.path_parameter("order")) else { return Ok(None) };
    let order = gateway.any_order(&id).await?.filter(|order| order.reference.api == Api::Wallet);
    Ok(order.and_then(|order| {
        let Return { url, key } = order.details.read::<Terms>().payer_return?;
        same_hex(&key?, request.path_parameter("key")).then(|| url.try_into().ok())?
    }))
}
