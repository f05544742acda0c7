//! `GET /v3/certificates`

use http::StatusCode;
use serde_json::{Value, json};

use super::call::{Call, Outcome, Success};
use super::encryption;
use super::failure::Failure;
use crate::books::Channel;
use crate::books::faults::InjectedError;
use crate::context::Context;
use crate::crypto::keys::VALID_YEARS;

/// Lists the current platform certificate and, after a rotation, the one before it.
pub(super) fn list(context: &Context, call: &Call) -> Outcome {
    if context.books.faults.public_key_only.contains(&call.account.name) {
        let message = "没有可用的平台证书，请改用微信支付公钥";
        return Err(Failure::new(StatusCode::NOT_FOUND, "RESOURCE_NOT_EXISTS", message));
    }
    let current = context.books.rotations(Channel::Wechat);
    let describe = |rotations| {
        let certificate = context.keys.stored.certificate(rotations);
        let encrypted =
            encryption::encrypt(context, &call.account, "certificate", &certificate.pem)?;
        Some(json!({
            "serial_no": certificate.wechat_serial,
            "effective_time": format!("{}-01-01T08:00:00+08:00", VALID_YEARS.0),
            "expire_time": format!("{}-01-01T08:00:00+08:00", VALID_YEARS.1),
            "encrypt_certificate": encrypted,
        }))
    };
    let data: Option<Value> = (current.saturating_sub(1)..=current).map(describe).collect();
    Ok(Success::Json(json!({ "data": data.ok_or_else(Failure::system_error)? })))
}
