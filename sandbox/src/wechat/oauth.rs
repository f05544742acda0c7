//! Exchanging a code for the payer's openid: the silent OAuth of a page inside WeChat, and a mini
//! program's login.

use http::StatusCode;
use serde_json::{Value, json};
use url::Url;

use crate::books::open_ids::open_id;
use crate::books::tokens::BadCode;
use crate::context::Context;
use crate::wire::fields::{Fields, Invalid};
use crate::wire::{self, Request, Response};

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
    let app_id = fields.require("appid", account)?.wechat_app_id.clone();
    let url = fields.parsed("redirect_uri", "an http or https URL", wire::web_url)?;
    let mut url = fields.require("redirect_uri", url)?;
    fields.require("response_type", fields.one_of("response_type", &["code"])?)?;
    fields.require("scope", fields.one_of("scope", &["snsapi_base", "snsapi_userinfo"])?)?;
    let state = fields.parsed("state", "at most 128 letters and digits", |state| {
        let is_plain = state.bytes().all(|byte| byte.is_ascii_alphanumeric());
        (is_plain && state.len() <= 128).then_some(state)
    })?;
    let code = context.issue_login_code(&app_id, &open_id(&app_id, ""));
    url.query_pairs_mut().append_pair("code", &code).append_pair("state", state.unwrap_or(""));
    Ok(url)
}

type Exchanged<T> = Result<T, (u32, &'static str)>;

/// `/sns/oauth2/access_token`, for a service account.
pub(crate) fn access_token(context: &mut Context, request: &Request) -> Response {
    let query = wire::query(request);
    let account = context.books.account_with(|it| &it.wechat_app_id, wire::text(&query, "appid"));
    let openid = exchange(context, &query, account.as_ref().map(|it| &*it.app_secret), "code");
    respond(openid.map(|openid| {
        json!({
            "access_token": context.random_hex::<32>(),
            "expires_in": 7200,
            "refresh_token": context.random_hex::<32>(),
            "openid": openid,
            "scope": "snsapi_base",
        })
    }))
}

/// `/sns/jscode2session`, for a mini program.
pub(crate) fn session(context: &mut Context, request: &Request) -> Response {
    let query = wire::query(request);
    let account =
        context.books.account_with(|it| &it.wechat_mini_program_id, wire::text(&query, "appid"));
    let openid =
        exchange(context, &query, account.as_ref().map(|it| &*it.mini_program_secret), "js_code");
    respond(
        openid.map(|openid| json!({ "openid": openid, "session_key": context.random_hex::<12>() })),
    )
}

/// Errors come with status 200 too.
fn respond(body: Exchanged<Value>) -> Response {
    let body = body.unwrap_or_else(|(code, message)| json!({ "errcode": code, "errmsg": message }));
    wire::json(StatusCode::OK, &body)
}

/// `secret` is that of the query's app, if the app is of the kind that the call serves.
fn exchange(
    context: &mut Context,
    query: &Value,
    secret: Option<&str>,
    code_name: &str,
) -> Exchanged<String> {
    let parameter = |name| wire::text(query, name);
    if parameter("secret") != secret.ok_or((40013, "invalid appid"))? {
        return Err((40125, "invalid appsecret"));
    }
    if parameter("grant_type") != "authorization_code" {
        return Err((40002, "invalid grant_type"));
    }
    let code = parameter(code_name);
    context.books.tokens.redeem_login_code(code, parameter("appid")).map_err(|why| match why {
        BadCode::Used => (40163, "code been used"),
        _ if code.is_empty() => (41008, "missing code"),
        BadCode::AnotherApps | BadCode::Unknown => (40029, "invalid code"),
    })
}
