//! WeChat Pay's callbacks.

use feiqian_shared::Gateway;
use feiqian_shared::model::ChannelId;
use serde_json::json;

use super::Callback;
use crate::web::{Json, Reply, Request};

/// `POST /webhooks/wechat/{merchant}` and `/webhooks/wechat-refund/{merchant}`.
pub(crate) async fn wechat(
    gateway: &Gateway,
    callback: Callback,
    request: &Request,
) -> impl Reply + use<> {
    match callback.receive(gateway, request, ChannelId::Wechat).await {
        Ok(()) => Ok(Json(json!({ "code": "SUCCESS" }))),
        Err((status, message)) => {
            Err((status, Json(json!({ "code": "FAIL", "message": message }))))
        }
    }
}
