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
use crate::context::Context;
use crate::crypto::signing::SigningMode;
use crate::wire::{self, Request, Response, fields};

pub(crate) fn serve(context: &mut Context, request: &Request) -> Option<Response> {
    let mut response = match signature::authenticate(context, request) {
        Ok((account, mode)) => {
            let outcome = match read_input(request) {
                Ok(input) => {
                    dispatch(context, request, &Call { account: account.clone(), mode, input })?
                }
                Err(failure) => Err(failure),
            };
            respond(context, &account, mode, outcome)
        }
        Err(failure) => failure.into_response(),
    };
    wire::set_header(response.headers_mut(), "request-id", &context.random_hex::<16>());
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

fn dispatch(context: &mut Context, request: &Request, call: &Call) -> Option<Outcome> {
    use Operation::{Bill, Certificates, Close, Create, Query, Refund, RefundQuery};
    let segments = request.uri().path().split('/').skip(2);
    let segments: Vec<_> = segments.map(|s| percent_decode_str(s).decode_utf8_lossy()).collect();
    let segments: Vec<&str> = segments.iter().map(AsRef::as_ref).collect();
    let mut place =
        |scene| context.run_operation(Create, |context| orders::place(context, call, scene));
    match (request.method().as_str(), segments.as_slice()) {
        ("POST", ["pay", "transactions", "native"]) => place(Scene::Qr),
        ("POST", ["pay", "transactions", "jsapi"]) => place(Scene::InWallet),
        ("POST", ["pay", "transactions", "app"]) => place(Scene::App),
        ("POST", ["pay", "transactions", "h5"]) => place(Scene::MobileWeb),
        ("GET", ["pay", "transactions", "out-trade-no", number]) => context
            .run_operation(Query, |context| {
                orders::query(context, call, TradeKey::OutTradeNo(number))
            }),
        ("GET", ["pay", "transactions", "id", id]) => context.run_operation(Query, |context| {
            orders::query(context, call, TradeKey::TransactionId(id))
        }),
        ("POST", ["pay", "transactions", "out-trade-no", number, "close"]) => {
            context.run_operation(Close, |context| orders::close(context, call, number))
        }
        ("POST", ["refund", "domestic", "refunds"]) => {
            context.run_operation(Refund, |context| refunds::create(context, call))
        }
        ("GET", ["refund", "domestic", "refunds", number]) => {
            context.run_operation(RefundQuery, |context| refunds::query(context, call, number))
        }
        ("GET", ["bill", "tradebill"]) => {
            context.run_operation(Bill, |context| bill::download_url(context, call))
        }
        ("GET", ["billdownload", "file"]) => Some(bill::download(context, call)),
        ("GET", ["certificates"]) => {
            context.run_operation(Certificates, |context| certificates::list(context, call))
        }
        _ => Some(Err(Failure::new(StatusCode::NOT_FOUND, "NOT_FOUND", "请求的接口不存在"))),
    }
}

/// Builds and signs the reply. Errors are signed too, except a 401.
fn respond(context: &Context, account: &Account, mode: SigningMode, outcome: Outcome) -> Response {
    let mut response = match outcome {
        Ok(Success::File(file)) => return wire::reply(StatusCode::OK, "text/plain", file),
        Ok(Success::Json(body)) => wire::json(StatusCode::OK, &body),
        Ok(Success::NoContent) => wire::reply(StatusCode::NO_CONTENT, wire::JSON, ""),
        Err(failure) => failure.into_response(),
    };
    if response.status() == StatusCode::UNAUTHORIZED {
        return response;
    }
    let probe = context.must_sign_badly();
    let headers = signature::headers(context, account, mode, response.body(), probe);
    response.headers_mut().extend(headers);
    response
}
