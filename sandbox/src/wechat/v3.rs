//! WeChat Pay's API v3: picks the operation and signs the reply.

use http::StatusCode;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::call::{Call, Outcome, Success};
use super::failure::Failure;
use super::validation::check_values;
use super::{bill, certificates, orders, payouts, refunds, signature};
use crate::books::accounts::Account;
use crate::books::faults::Operation;
use crate::books::{PayoutKey, Scene, TradeKey};
use crate::context::Context;
use crate::crypto::signing::SigningMode;
use crate::wire::{self, Request, Response, fields};

const PARTNER_PREFIX: &str = "/v3/pay/partner/";
const PAYOUT_PREFIX: &str = "/v3/fund-app/mch-transfer/";

pub(crate) fn serve(context: &mut Context, request: &Request) -> Option<Response> {
    let mut response = match signature::authenticate(context, request) {
        Ok((account, mode)) => {
            let outcome = match read_input(request) {
                Ok(input) => {
                    let call = Call {
                        account: account.clone(),
                        mode,
                        serial: wire::header(request, "wechatpay-serial").to_owned(),
                        is_partner: request.uri().path().starts_with(PARTNER_PREFIX),
                        input,
                    };
                    dispatch(context, request, &call)?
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
    // Cancelling a payout is the one POST without a body.
    if request.body().is_empty() && request.uri().path().starts_with(PAYOUT_PREFIX) {
        return Ok(Value::Null);
    }
    if !wire::header(request, "content-type").starts_with("application/json") {
        return Err(Failure::invalid_request("Content-Type必须为application/json"));
    }
    let input = fields::json_object("body", request.body())?;
    check_values("", &input)?;
    Ok(input)
}

fn dispatch(context: &mut Context, request: &Request, call: &Call) -> Option<Outcome> {
    use Operation::{Bill, Certificates, Refund, RefundQuery};
    let segments = request.uri().path().split('/').skip(2);
    let segments: Vec<_> = segments.map(|s| percent_decode_str(s).decode_utf8_lossy()).collect();
    let segments: Vec<&str> = segments.iter().map(AsRef::as_ref).collect();
    let method = request.method().as_str();
    match (method, segments.as_slice()) {
        (_, ["pay", "transactions", rest @ ..] | ["pay", "partner", "transactions", rest @ ..]) => {
            dispatch_order(context, call, method, rest)
        }
        (_, ["fund-app", "mch-transfer", "transfer-bills", rest @ ..]) => {
            dispatch_payout(context, call, method, rest)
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
        _ => no_such_path(),
    }
}

fn dispatch_order(
    context: &mut Context,
    call: &Call,
    method: &str,
    path: &[&str],
) -> Option<Outcome> {
    use Operation::{Close, Create, Query};
    let mut place =
        |scene| context.run_operation(Create, |context| orders::place(context, call, scene));
    let key = match (method, path) {
        ("POST", ["native"]) => return place(Scene::Qr),
        ("POST", ["jsapi"]) => return place(Scene::InWallet),
        ("POST", ["app"]) => return place(Scene::App),
        ("POST", ["h5"]) => return place(Scene::MobileWeb),
        ("POST", ["out-trade-no", number, "close"]) => {
            return context.run_operation(Close, |context| orders::close(context, call, number));
        }
        ("GET", ["out-trade-no", number]) => TradeKey::OutTradeNo(number),
        ("GET", ["id", id]) => TradeKey::TransactionId(id),
        _ => return no_such_path(),
    };
    context.run_operation(Query, |context| orders::query(context, call, key))
}

fn dispatch_payout(
    context: &mut Context,
    call: &Call,
    method: &str,
    path: &[&str],
) -> Option<Outcome> {
    use Operation::{Payout, PayoutCancel, PayoutQuery};
    let key = match (method, path) {
        ("POST", []) => {
            return context.run_operation(Payout, |context| payouts::create(context, call));
        }
        ("POST", ["out-bill-no", number, "cancel"]) => {
            return context
                .run_operation(PayoutCancel, |context| payouts::cancel(context, call, number));
        }
        ("GET", ["out-bill-no", number]) => PayoutKey::Number(number),
        ("GET", ["transfer-bill-no", id]) => PayoutKey::TransferId(id),
        _ => return no_such_path(),
    };
    context.run_operation(PayoutQuery, |context| payouts::query(context, call, key))
}

fn no_such_path() -> Option<Outcome> {
    Some(Err(Failure::new(StatusCode::NOT_FOUND, "NOT_FOUND", "请求的接口不存在")))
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
