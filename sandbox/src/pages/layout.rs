//! The HTML document around every page.

use http::StatusCode;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::wire::{self, Response};

pub(super) fn page(status: StatusCode, language: &str, title: &str, body: &Markup) -> Response {
    let document = html! {
        (DOCTYPE)
        html lang=(language) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                link rel="icon" href="data:,";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { main { (body) } }
        }
    };
    wire::reply(status, "text/html; charset=utf-8", document.into_string())
}
