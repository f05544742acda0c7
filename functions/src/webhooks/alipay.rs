//! Alipay's notifications.

use feiqian_shared::Gateway;
use feiqian_shared::model::ChannelId;

use super::Callback;
use crate::web::{Request, Response};

/// `POST /webhooks/alipay/{merchant}`: payments and refunds alike.
pub(crate) async fn alipay(gateway: &Gateway, callback: Callback, request: &Request) -> Response {
    super::in_plain_text(callback.receive(gateway, request, ChannelId::Alipay).await)
}
