//! Learning a payer's openid, inside WeChat's browser or in a mini program.

use bytes::Bytes;
use serde::Deserialize;

use super::WechatApp;
use super::account::Account;
use crate::channels::wire::{self, missing, not_sent, refused, unknown};
use crate::form;
use crate::model::{AppKind, Outcome, RefusalKind};

const AUTHORIZE_HOST: &str = "https://open.weixin.qq.com";
const TOKEN_HOST: &str = "https://api.weixin.qq.com";
/// A bad app id, a code that is bad, used or missing, and a user whom WeChat has blocked.
const REFUSALS: [i64; 5] = [40013, 40029, 40163, 41008, 40226];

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

pub(super) fn token_request(
    account: &Account,
    app: &WechatApp,
    code: &str,
) -> Outcome<http::Request<Bytes>> {
    let lack = || not_sent(&format!("the secret of app {} is not set", app.app_id));
    let (path, code_name) = match app.kind {
        AppKind::MiniProgram => ("/sns/jscode2session", "js_code"),
        AppKind::ServiceAccount | AppKind::MobileApp => ("/sns/oauth2/access_token", "code"),
    };
    let query = form::encode([
        ("appid", app.app_id.as_str()),
        ("secret", app.secret.as_ref().ok_or_else(lack)?.expose()),
        (code_name, code),
        ("grant_type", "authorization_code"),
    ]);
    let url = account.url(TOKEN_HOST, &format!("{path}?{query}"));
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
    // The parser's own message could quote the access token or the session key.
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
