//! WeChat Pay's API v3: picks the operation and signs the reply.

use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::call::{Call, Outcome, Success};
use super::failure::Failure;
use super::validation::check_values;
use super::{bill, certificates, orders, refunds, signature};
use crate::books::accounts::Account;
use crate::books::faults::Operation;
use crate::books::{Scene, TradeKey};
use crate::context::Desk;
use crate::crypto::signing::Mode;
use crate::wire::{self, Request, Response, fields};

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
