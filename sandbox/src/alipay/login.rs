//! Exchanging a mini program's auth code for the payer's id.

use serde_json::json;

use super::call::{Call, Outcome};
use super::failure::Failure;
use crate::books::open_ids;
use crate::books::tokens::BadCode;
use crate::context::Context;
use crate::wire;

pub(super) const METHOD: &str = "alipay.system.oauth.token";

/// Its parameters stand beside the common ones, and not in `biz_content`.
pub(super) fn token(context: &mut Context, call: &Call) -> Outcome {
    let parameter = |name| wire::text(&call.common, name);
    if parameter("grant_type") != "authorization_code" {
        return Err(Failure::argument("isv.grant-type-invalid", "grant_type参数不正确"));
    }
    let redeemed = context.books.tokens.redeem_login_code(parameter("code"), &call.app_id);
    let payer_id = redeemed.map_err(|why| match why {
        BadCode::AnotherApps => {
            Failure::argument("isv.unmatched-app-id", "调用接口的应用标识与授权码不匹配")
        }
        BadCode::Used | BadCode::Unknown => Failure::argument("isv.code-invalid", "授权码code无效"),
    })?;
    let id_name = if open_ids::is_issued(&payer_id) { "open_id" } else { "user_id" };
    Ok(json!({
        "access_token": context.random_hex::<20>(),
        "expires_in": 1_296_000,
        "refresh_token": context.random_hex::<20>(),
        "re_expires_in": 2_592_000,
        id_name: payer_id,
    }))
}
