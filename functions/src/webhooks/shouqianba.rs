//! Shouqianba's notifications.

use feiqian_shared::Gateway;
use feiqian_shared::model::ChannelId;

use crate::web::{Request, Response};

/// `POST /webhooks/shouqianba/{merchant}`: a pre-order is paid, or has failed.
pub(crate) async fn shouqianba(gateway: &Gateway, request: &Request) -> Response {
    super::in_plain_text(super::receive(gateway, request, ChannelId::Shouqianba).await)
}
