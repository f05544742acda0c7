//! The HTML document around every page, and its security headers.

use std::sync::OnceLock;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use feiqian_shared::signing::sha256;
use http::header::{CONTENT_SECURITY_POLICY, LOCATION, REFERRER_POLICY};
use http::{HeaderName, HeaderValue, StatusCode};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use crate::web::{Response, respond};

static STYLE: Style = Style::new(include_str!("page.css"));
const SCRIPT: &str = include_str!("page.js");
const NOT_IN_A_HEADER: &AsciiSet = &CONTROLS.add(b' ');

/// What differs between the documents of two kinds of page.
pub(crate) struct Shell {
    pub(crate) language: &'static str,
    pub(crate) style: &'static Style,
}

/// A style sheet and a script, with the content security policy that allows them.
pub(crate) struct Style {
    css: &'static str,
    script: &'static str,
    policy: OnceLock<String>,
}

/// The icon above a result.
#[derive(Clone, Copy)]
pub(crate) enum Icon {
    Tick,
    Clock,
    Cross,
    Warning,
}

impl maud::Render for Icon {
    fn render(&self) -> Markup {
        let (class, strokes) = match self {
            Icon::Tick => ("good", "M15 25l6 6 12-13"),
            Icon::Clock => ("busy", "M23 14v11l8 5"),
            Icon::Cross => ("over", "M17 17l14 14M31 17L17 31"),
            Icon::Warning => ("bad", "M24 14v13M24 34v.1"),
        };
        html! {
            svg class={ "mark " (class) } viewBox="0 0 48 48" aria-hidden="true" {
                path d=(strokes) {}
            }
        }
    }
}

impl Shell {
    pub(crate) fn document(&self, status: StatusCode, title: &str, main: &Markup) -> Response {
        let document = html! {
            (DOCTYPE)
            html lang=(self.language) {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta name="format-detection" content="telephone=no";
                    meta name="robots" content="noindex";
                    link rel="icon" href="data:,";
                    title { (title) }
                    style { (PreEscaped(self.style.css)) }
                }
                body { (main) script { (PreEscaped(self.style.script)) } }
            }
        };
        let response = respond(status, "text/html; charset=utf-8", document.into_string());
        // Only the origin is sent: WeChat H5 requires a Referer, but the path holds the order's secret.
        let response = with_header(response, REFERRER_POLICY, "origin");
        with_header(response, CONTENT_SECURITY_POLICY, self.style.policy())
    }
}

impl Style {
    pub(crate) const fn new(css: &'static str) -> Style {
        Style::with_script(css, SCRIPT)
    }

    pub(crate) const fn with_script(css: &'static str, script: &'static str) -> Style {
        Style { css, script, policy: OnceLock::new() }
    }

    fn policy(&self) -> &str {
        self.policy.get_or_init(|| {
            let [style, script] =
                [self.css, self.script].map(|text| BASE64_STANDARD.encode(sha256(text)));
            format!(
                "default-src 'none'; style-src 'sha256-{style}'; script-src 'sha256-{script}'; \
                 connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; \
                 frame-ancestors 'none'"
            )
        })
    }
}

pub(super) fn document(status: StatusCode, title: &str, main: &Markup) -> Response {
    Shell { language: "zh-CN", style: &STYLE }.document(status, title, main)
}

/// A button that leads to `url` or, without one, back in the browser's history.
pub(super) fn back_button(url: Option<&str>) -> Markup {
    html! {
        @if let Some(url) = url {
            a #back .button.quiet href=(url) { "返回商户" }
        } @else {
            button #history .button.quiet type="button" hidden { "返回" }
        }
    }
}

/// An empty page, for a `HEAD` request whose `GET` would start a payment.
pub(crate) fn blank() -> Response {
    document(StatusCode::OK, "", &html! {})
}

pub(crate) fn redirect(url: &str) -> Response {
    let location = utf8_percent_encode(url, NOT_IN_A_HEADER).to_string();
    with_header(respond(StatusCode::FOUND, "text/plain", ""), LOCATION, &location)
}

fn with_header(mut response: Response, name: HeaderName, printable: &str) -> Response {
    response.headers_mut().extend(HeaderValue::from_str(printable).map(|value| (name, value)));
    response
}
