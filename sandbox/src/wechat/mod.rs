//! WeChat Pay: the routes of API v3, with barcode payments on v2 and OAuth beside them.

mod bill;
pub(crate) mod callback;
mod certificates;
mod failure;
pub(crate) mod oauth;
mod orders;
mod refunds;
mod signature;
pub(crate) mod v2;
pub(crate) mod xml;

use std::sync::Arc;

use bytes::Bytes;
use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde_json::Value;

pub(crate) use signature::check_launch;
#[cfg(test)]
pub(crate) use signature::lines;

use crate::accounts::Account;
use crate::books::{Channel, Scene, Trade, TradeKey};
use crate::desk::Desk;
use crate::faults::Operation;
use crate::fields::{self, Fields, Invalid};
use crate::signing::Mode;
use crate::wire::{self, Request, Response};
use failure::Failure;

pub(crate) const H5_PATH: &str = "/cgi-bin/mmpayweb-bin/checkmweb";

/// An authenticated v3 request.
struct Call {
    account: Arc<Account>,
    mode: Mode,
    /// The JSON body of a POST, or the query of a GET.
    input: Value,
}

impl Call {
    fn fields(&self) -> Fields<'_> {
        Fields::new(&self.input)
    }

    fn find(&self, desk: &Desk, key: TradeKey) -> Option<Trade> {
        desk.books.trades.find(Channel::Wechat, &self.account.name, key)
    }
}

enum Success {
    Json(Value),
    NoContent,
    /// Bills are the one reply that is not signed.
    File(Bytes),
}

type Outcome = Result<Success, Failure>;

pub(crate) fn serve(desk: &mut Desk, request: &Request) -> Option<Response> {
    let mut response = match signature::authenticate(desk, request) {
        Ok((account, mode)) => {
            let outcome = match read_input(request) {
                Ok(input) => {
                    dispatch(desk, request, &Call { account: account.clone(), mode, input })?
                }
                Err(failure) => Err(failure),
            };
            respond(desk, &account, mode, outcome)
        }
        Err(failure) => failure.into_response(),
    };
    wire::set_header(response.headers_mut(), "request-id", &desk.random_hex::<16>());
    Some(response)
}

fn read_input(request: &Request) -> Result<Value, Failure> {
    if request.method() == "GET" {
        return Ok(wire::query(request));
    }
    if !wire::header(request, "content-type").starts_with("application/json") {
        return Err(Failure::invalid_request("Content-Type必须为application/json"));
    }
    let input = fields::json_object("body", request.body())?;
    check_values("", &input)?;
    Ok(input)
}

/// WeChat takes no null, and no character of four bytes. The JSON parser bounds the depth.
fn check_values(path: &str, value: &Value) -> Result<(), Invalid> {
    match value {
        Value::Null => Err(Invalid::new(path, "must be left out rather than null")),
        Value::String(text) if text.chars().any(|each| each.len_utf8() > 3) => {
            Err(Invalid::new(path, "must not contain emoji or other 4-byte characters"))
        }
        Value::Array(items) => items.iter().try_for_each(|item| check_values(path, item)),
        Value::Object(fields) => fields.iter().try_for_each(|(name, value)| {
            check_values(format!("{path}.{name}").trim_start_matches('.'), value)
        }),
        _ => Ok(()),
    }
}

fn dispatch(desk: &mut Desk, request: &Request, call: &Call) -> Option<Outcome> {
    use Operation::{Bill, Certificates, Close, Create, Query, Refund, RefundQuery};
    let segments = request.uri().path().split('/').skip(2);
    let segments: Vec<_> = segments.map(|s| percent_decode_str(s).decode_utf8_lossy()).collect();
    let segments: Vec<&str> = segments.iter().map(AsRef::as_ref).collect();
    let mut place = |scene| desk.attempt(Create, |desk| orders::place(desk, call, scene));
    match (request.method().as_str(), segments.as_slice()) {
        ("POST", ["pay", "transactions", "native"]) => place(Scene::Qr),
        ("POST", ["pay", "transactions", "jsapi"]) => place(Scene::InWallet),
        ("POST", ["pay", "transactions", "app"]) => place(Scene::App),
        ("POST", ["pay", "transactions", "h5"]) => place(Scene::MobileWeb),
        ("GET", ["pay", "transactions", "out-trade-no", number]) => {
            desk.attempt(Query, |desk| orders::query(desk, call, TradeKey::Merchants(number)))
        }
        ("GET", ["pay", "transactions", "id", id]) => {
            desk.attempt(Query, |desk| orders::query(desk, call, TradeKey::Channels(id)))
        }
        ("POST", ["pay", "transactions", "out-trade-no", number, "close"]) => {
            desk.attempt(Close, |desk| orders::close(desk, call, number))
        }
        ("POST", ["refund", "domestic", "refunds"]) => {
            desk.attempt(Refund, |desk| refunds::create(desk, call))
        }
        ("GET", ["refund", "domestic", "refunds", number]) => {
            desk.attempt(RefundQuery, |desk| refunds::query(desk, call, number))
        }
        ("GET", ["bill", "tradebill"]) => desk.attempt(Bill, |desk| bill::apply(desk, call)),
        ("GET", ["billdownload", "file"]) => Some(bill::download(desk, call)),
        ("GET", ["certificates"]) => {
            desk.attempt(Certificates, |desk| certificates::list(desk, call))
        }
        _ => Some(Err(Failure::new(StatusCode::NOT_FOUND, "NOT_FOUND", "请求的接口不存在"))),
    }
}

/// Errors are signed too, unless they reject the request's own signature.
fn respond(desk: &Desk, account: &Account, mode: Mode, outcome: Outcome) -> Response {
    let mut response = match outcome {
        Ok(Success::File(file)) => return wire::reply(StatusCode::OK, "text/plain", file),
        Ok(Success::Json(body)) => wire::json(StatusCode::OK, &body),
        Ok(Success::NoContent) => wire::reply(StatusCode::NO_CONTENT, wire::JSON, ""),
        Err(failure) => failure.into_response(),
    };
    if response.status() == StatusCode::UNAUTHORIZED {
        return response;
    }
    let probe = desk.is_probing();
    let headers = signature::headers(desk, account, mode, response.body(), probe);
    response.headers_mut().extend(headers);
    response
}
