//! Alipay's notifications.

use feiqian_shared::Gateway;
use feiqian_shared::model::ChannelId;

use crate::web::{Request, Response};

/// `POST /webhooks/alipay/{merchant}`: payments and refunds alike.
pub(crate) async fn alipay(gateway: &Gateway, request: &Request) -> Response {
    super::in_plain_text(super::receive(gateway, request, ChannelId::Alipay).await)
}
