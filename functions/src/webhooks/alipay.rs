//! Alipay's notifications.

use feiqian_shared::Gateway;
use feiqian_shared::model::ChannelId;
use http::StatusCode;

use crate::web::{Request, Response, respond};

/// `POST /webhooks/alipay/{merchant}`: payments and refunds alike.
pub(crate) async fn alipay(gateway: &Gateway, request: &Request) -> Response {
    match super::receive(gateway, request, ChannelId::Alipay).await {
        Ok(()) => respond(StatusCode::OK, "text/plain", "success"),
        Err((status, _)) => respond(status, "text/plain", "fail"),
    }
}
