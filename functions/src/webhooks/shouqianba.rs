//! Shouqianba's notifications.

use feiqian_shared::Gateway;
use feiqian_shared::model::ChannelId;

use super::Callback;
use crate::web::{Request, Response};

/// `POST /webhooks/shouqianba/{merchant}`: a pre-order is paid, or has failed.
pub(crate) async fn shouqianba(
    gateway: &Gateway,
    callback: Callback,
    request: &Request,
) -> Response {
    super::in_plain_text(callback.receive(gateway, request, ChannelId::Shouqianba).await)
}
