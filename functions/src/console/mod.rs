//! The console's files. They hold no data: the page asks `/ops` with the operator's token.

use feiqian_shared::Gateway;
use http::header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY, X_FRAME_OPTIONS};
use http::{HeaderValue, StatusCode};

use crate::web::{Public, Request, Response, respond};

/// Only our own files run, and no string can become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

macro_rules! assets {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("assets/", $name)))),*] };
}

#[rustfmt::skip]
const ASSETS: &[(&str, &str)] = assets![
    "icon.svg", "frame.css", "parts.css", "pages.css",
    "app.js", "api.js", "csv.js", "dialog.js", "dom.js", "fields.js", "format.js", "list.js", "table.js", "words.js",
    "attention.js", "audit.js", "chart.js", "findings.js", "log.js", "notifications.js", "order.js", "orders.js",
    "overview.js", "reconciliation.js", "refund_actions.js", "refunds.js", "stores.js", "switches.js", "timeline.js",
    "wallet_changes.js", "wallets.js",
];

/// `GET /console`
pub(crate) async fn index(_: &Gateway, _: Public, _: &Request) -> Response {
    let page = include_str!("index.html");
    with_security_headers(respond(StatusCode::OK, "text/html; charset=utf-8", page))
}

/// `GET /console/{file}`
pub(crate) async fn asset(_: &Gateway, _: Public, request: &Request) -> Response {
    let file = request.path_parameter("file");
    with_security_headers(match ASSETS.iter().find(|(name, _)| *name == file) {
        Some((name, text)) => respond(StatusCode::OK, content_type(name), *text),
        None => respond(StatusCode::NOT_FOUND, "text/plain", "no such file"),
    })
}

fn with_security_headers(mut response: Response) -> Response {
    let headers = [
        (CONTENT_SECURITY_POLICY, POLICY),
        (REFERRER_POLICY, "no-referrer"),
        (X_FRAME_OPTIONS, "DENY"),
    ];
    response.headers_mut().extend(headers.map(|(name, it)| (name, HeaderValue::from_static(it))));
    response
}

fn content_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    }
}
