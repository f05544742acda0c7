//! Channels' callbacks. A channel repeats a callback until it is acknowledged.

mod alipay;
mod callback;
mod shouqianba;
mod wechat;

pub(crate) use alipay::alipay;
pub(crate) use callback::Callback;
use http::StatusCode;
pub(crate) use shouqianba::shouqianba;
pub(crate) use wechat::wechat;

use crate::web::{Response, respond};

fn in_plain_text(received: Result<(), (StatusCode, String)>) -> Response {
    match received {
        Ok(()) => respond(StatusCode::OK, "text/plain", "success"),
        Err((status, _)) => respond(status, "text/plain", "fail"),
    }
}
