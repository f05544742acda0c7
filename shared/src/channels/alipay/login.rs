//! Learning a payer's id from a mini program's auth code.

use super::codes;
use super::reply::Reply;
use super::request::Call;
use crate::channels::wire::missing;
use crate::model::Outcome;

pub(super) fn token(code: &str) -> Call {
    let call = Call::without_content("alipay.system.oauth.token", codes::TOKEN);
    call.with("grant_type", "authorization_code").with("code", code)
}

/// A success has no `code`, and a failure may have no signature.
pub(super) fn read_payer_id(reply: &Reply) -> Outcome<String> {
    reply.fail_on_unsigned_refusal()?;
    let is_bare_success = reply.is_signed && reply.fields.get("code").is_none();
    let fields = if is_bare_success { &reply.fields } else { reply.success()? };
    let id = fields.get("open_id").or(fields.get("user_id"));
    id.map(str::to_owned).ok_or_else(|| missing("open_id"))
}

/// Whether an id is a user id, which is the same in every app. Any other is one app's open id.
pub(super) fn is_user_id(id: &str) -> bool {
    id.len() == 16 && id.starts_with("2088") && id.bytes().all(|byte| byte.is_ascii_digit())
}
