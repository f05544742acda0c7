//! WeChat's silent OAuth flow, which gives a page inside WeChat the payer's openid.

use http::StatusCode;
use serde_json::{Value, json};
use url::Url;

use crate::beijing::MINUTE_MS;
use crate::books::tokens::Grant;
use crate::context::Context;
use crate::wire::fields::{Fields, Invalid};
use crate::wire::{self, Request, Response};

const CODE_LIFETIME_MS: i64 = 5 * MINUTE_MS;
const PARAMETER_ORDER: [&str; 4] = ["appid", "redirect_uri", "response_type", "scope"];

pub(crate) fn authorize(context: &mut Context, request: &Request) -> Result<Response, Invalid> {
    Ok(wire::redirect(redirect_url_with_code(context, request)?.as_str()))
}

fn redirect_url_with_code(context: &mut Context, request: &Request) -> Result<Url, Invalid> {
    let names = form_urlencoded::parse(wire::raw_query(request).as_bytes()).map(|(name, _)| name);
    if !names.take(PARAMETER_ORDER.len()).eq(PARAMETER_ORDER) {
        return Err(Invalid::new(&PARAMETER_ORDER.join(", "), "must come first, in this order"));
    }
    let query = wire::query(request);
    let fields = Fields::new(&query);
    let account = fields.parsed("appid", "a known app", |app_id| {
        context.books.account_with(|account| &account.wechat_app_id, app_id)
    })?;
    let merchant = fields.require("appid", account)?.name.clone();
    let url = fields.parsed("redirect_uri", "an http or https URL", wire::web_url)?;
    let mut url = fields.require("redirect_uri", url)?;
    fields.require("response_type", fields.one_of("response_type", &["code"])?)?;
    fields.require("scope", fields.one_of("scope", &["snsapi_base", "snsapi_userinfo"])?)?;
    let state = fields.parsed("state", "at most 128 letters and digits", |state| {
        let is_plain = state.bytes().all(|byte| byte.is_ascii_alphanumeric());
        (is_plain && state.len() <= 128).then_some(state)
    })?;
    let code = context.issue_token(Grant::OauthCode { merchant, used: false }, CODE_LIFETIME_MS);
    url.query_pairs_mut().append_pair("code", &code).append_pair("state", state.unwrap_or(""));
    Ok(url)
}

pub(crate) fn access_token(context: &mut Context, request: &Request) -> Response {
    let body = exchange(context, &wire::query(request))
        .unwrap_or_else(|(code, message)| json!({ "errcode": code, "errmsg": message }));
    wire::json(StatusCode::OK, &body)
}

fn exchange(context: &mut Context, query: &Value) -> Result<Value, (u32, &'static str)> {
    let parameter = |name| wire::text(query, name);
    let account = context.books.account_with(|account| &account.wechat_app_id, parameter("appid"));
    let account = account.ok_or((40013, "invalid appid"))?;
    if parameter("secret") != account.app_secret {
        return Err((40125, "invalid appsecret"));
    }
    if parameter("grant_type") != "authorization_code" {
        return Err((40002, "invalid grant_type"));
    }
    match context.books.tokens.get(parameter("code")) {
        Some(Grant::OauthCode { used: true, .. }) => return Err((40163, "code been used")),
        Some(Grant::OauthCode { merchant, used }) if *merchant == account.name => *used = true,
        _ if parameter("code").is_empty() => return Err((41008, "missing code")),
        _ => return Err((40029, "invalid code")),
    }
    Ok(json!({
        "access_token": context.random_hex::<32>(),
        "expires_in": 7200,
        "refresh_token": context.random_hex::<32>(),
        "openid": account.payer_openid,
        "scope": "snsapi_base",
    }))
}
