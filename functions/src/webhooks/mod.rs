//! Where channels call back. Anything but an acknowledgement makes a channel send it again.

mod alipay;
mod shouqianba;
mod wechat;

pub(crate) use alipay::alipay;
use feiqian_shared::Gateway;
use feiqian_shared::model::{ChannelId, MerchantId};
use feiqian_shared::payments::callbacks::CallbackError;
use http::StatusCode;
pub(crate) use shouqianba::shouqianba;
pub(crate) use wechat::wechat;

use crate::web::{Request, Response, explain, respond};

fn in_plain_text(received: Result<(), (StatusCode, String)>) -> Response {
    match received {
        Ok(()) => respond(StatusCode::OK, "text/plain", "success"),
        Err((status, _)) => respond(status, "text/plain", "fail"),
    }
}

/// An error is the status to refuse with, and why.
async fn receive(
    gateway: &Gateway,
    request: &Request,
    channel: ChannelId,
) -> Result<(), (StatusCode, String)> {
    let body = request.body().map_err(|error| (StatusCode::BAD_REQUEST, error.to_string()))?;
    let merchant = MerchantId::parse(request.path_parameter("merchant"))
        .ok_or((StatusCode::UNAUTHORIZED, "no such account".into()))?;
    match gateway.receive_callback(&merchant, channel, &request.headers, body).await {
        Ok(()) => Ok(()),
        Err(CallbackError::NotBelieved(reason)) => {
            tracing::warn!(%channel, %reason, "a callback was refused");
            Err((StatusCode::UNAUTHORIZED, reason.to_string()))
        }
        Err(CallbackError::Failed(error)) => {
            Err((StatusCode::SERVICE_UNAVAILABLE, explain(&error)))
        }
    }
}
