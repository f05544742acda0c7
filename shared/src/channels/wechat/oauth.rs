//! Learning a payer's openid inside WeChat's browser.

use bytes::Bytes;
use serde::Deserialize;

use super::account::Account;
use crate::channels::wire::{self, missing, not_sent, refused, unknown};
use crate::form;
use crate::model::{Outcome, RefusalKind};

const AUTHORIZE_HOST: &str = "https://open.weixin.qq.com";
const TOKEN_HOST: &str = "https://api.weixin.qq.com";
/// A bad app id, and a code that is bad, used or missing.
const REFUSALS: [i64; 4] = [40013, 40029, 40163, 41008];

pub(super) fn authorize_url(account: &Account, redirect_uri: &str, state: &str) -> String {
    // WeChat insists on this order, and on the fragment.
    let query = form::encode([
        ("appid", account.app_id.as_str()),
        ("redirect_uri", redirect_uri),
        ("response_type", "code"),
        ("scope", "snsapi_base"),
        ("state", state),
    ]);
    account.url(AUTHORIZE_HOST, &format!("/connect/oauth2/authorize?{query}#wechat_redirect"))
}

pub(super) fn token_request(account: &Account, code: &str) -> Outcome<http::Request<Bytes>> {
    let secret = account.app_secret.as_ref().ok_or_else(|| not_sent("app_secret is not set"))?;
    let query = form::encode([
        ("appid", account.app_id.as_str()),
        ("secret", secret.expose()),
        ("code", code),
        ("grant_type", "authorization_code"),
    ]);
    let url = account.url(TOKEN_HOST, &format!("/sns/oauth2/access_token?{query}"));
    wire::request(http::Request::get(url), Bytes::new())
}

#[derive(Deserialize)]
struct Token {
    openid: Option<String>,
    is_snapshotuser: Option<i64>,
    errcode: Option<i64>,
    errmsg: Option<String>,
}

pub(super) fn read_open_id(body: &[u8]) -> Outcome<String> {
    // The parser's own message could quote the access token.
    let token: Token = serde_json::from_slice(body).map_err(|_| missing("the token reply"))?;
    let message = token.errmsg.unwrap_or_default();
    match token.errcode.unwrap_or(0) {
        0 if token.is_snapshotuser == Some(1) => {
            Err(refused(RefusalKind::Other, "SNAPSHOT_USER", "this stand-in account cannot pay"))
        }
        0 => token.openid.filter(|id| !id.is_empty()).ok_or_else(|| missing("openid")),
        code if REFUSALS.contains(&code) => {
            Err(refused(RefusalKind::Other, &code.to_string(), &message))
        }
        code => Err(unknown(format!("{code} {message}"))),
    }
}
