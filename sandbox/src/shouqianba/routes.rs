//! Shouqianba's routes, and whether the vendor or a terminal must sign each.

use http::StatusCode;
use serde_json::Value;

use super::call::{Caller, Outcome};
use super::envelope::envelope;
use super::failure::{self, Failure};
use super::{activation, payments, refunds, sites};
use crate::beijing;
use crate::books::accounts::Account;
use crate::books::faults::{Fault, Operation};
use crate::books::{Channel, SiteKind};
use crate::context::Context;
use crate::crypto::digests::md5_hex;
use crate::wire::fields::{self, Fields, Invalid, Max};
use crate::wire::{self, Request, Response};

enum Handler {
    Vendor(fn(&mut Context, &Account, &Fields) -> Outcome),
    Terminal(fn(&mut Context, &Caller, &Fields) -> Outcome),
}

fn route(path: &str) -> Option<(Operation, Handler)> {
    use Handler::{Terminal, Vendor};
    Some(match path {
        "/upay/v2/pay" => (Operation::Create, Terminal(payments::pay)),
        "/upay/v2/precreate" => (Operation::Create, Terminal(payments::precreate)),
        "/upay/v2/query" => (Operation::Query, Terminal(payments::query)),
        "/upay/v2/refund" => (Operation::Refund, Terminal(refunds::refund)),
        "/upay/v2/cancel" | "/upay/v2/revoke" => (Operation::Close, Terminal(refunds::cancel)),
        "/terminal/activate" => (Operation::Activate, Vendor(activation::activate)),
        "/terminal/checkin" => (Operation::Checkin, Terminal(sites::check_in)),
        "/v2/store/create" => (Operation::Store, Vendor(sites::create_store)),
        "/v2/store/update" => (Operation::Store, Vendor(sites::update_store)),
        "/v2/store/get" => (Operation::Store, Vendor(sites::get_store)),
        "/v2/terminal/create" => (Operation::Terminal, Vendor(sites::create_terminal)),
        "/v2/terminal/update" => (Operation::Terminal, Vendor(sites::update_terminal)),
        "/v2/terminal/get" => (Operation::Terminal, Vendor(sites::get_terminal)),
        "/v2/terminal/move" => (Operation::Terminal, Vendor(sites::move_terminal)),
        _ => return None,
    })
}

pub(crate) fn serve(context: &mut Context, request: &Request) -> Option<Response> {
    let Some((operation, handler)) = route(request.uri().path()) else {
        return Some(wire::error(StatusCode::NOT_FOUND, "no channel serves this path"));
    };
    let body = match run(context, request, operation, &handler).transpose()? {
        Ok(business) => envelope(business),
        Err(failure) if request.uri().path().ends_with("/precreate") => {
            failure.for_precreate().into_body()
        }
        Err(failure) => failure.into_body(),
    };
    Some(wire::json(StatusCode::OK, &body))
}

fn run(
    context: &mut Context,
    request: &Request,
    operation: Operation,
    handler: &Handler,
) -> Result<Option<Value>, Failure> {
    let is_json = wire::header(request, "content-type").starts_with("application/json");
    if request.method() != "POST" || !is_json {
        return Err(Invalid::new("body", "must be posted as application/json").into());
    }
    let body = fields::json_object("body", request.body())?;
    let fields = Fields::new(&body);
    let (sn, sign) = wire::header(request, "authorization").split_once(' ').unwrap_or_default();
    let is_signed_with = |key: &str| signature(request.body(), key) == sign;
    let outcome = match handler {
        Handler::Vendor(handler) => {
            let account = context.books.account_with(|account| &account.vendor_sn, sn);
            let account = account.filter(|account| is_signed_with(&account.vendor_key));
            let account = account.ok_or_else(Failure::illegal_sign)?;
            context.run_operation(operation, |context| handler(context, &account, &fields))
        }
        Handler::Terminal(handler) => {
            let caller = find_caller(context, sn, is_signed_with)?;
            let age_days = beijing::day(context.now_ms) - beijing::day(caller.key.issued_ms);
            if age_days > 1 && operation != Operation::Checkin {
                return Err(Failure::illegal_sign());
            }
            if fields.text("terminal_sn", Max::Bytes(32))? != sn {
                return Err(Failure::invalid_terminal());
            }
            let operation = match (operation, fields.get("refund_request_no")) {
                (Operation::Query, Some(_)) => Operation::RefundQuery,
                _ => operation,
            };
            let outcome =
                context.run_operation(operation, |context| handler(context, &caller, &fields));
            match injected_status(context, operation) {
                Some(status) => {
                    Some(payments::query_with_status(context, &caller, &fields, status))
                }
                None => outcome,
            }
        }
    };
    outcome.transpose()
}

/// The order status that an injected `Fault::Code` makes this query report, if any.
fn injected_status(context: &Context, operation: Operation) -> Option<Value> {
    let is_query = matches!(operation, Operation::Query | Operation::RefundQuery);
    let status =
        failure::injected_status(context.books.faults.code(Channel::Shouqianba, operation));
    status.filter(|_| is_query && context.fault == Some(Fault::Code))
}

fn find_caller(
    context: &Context,
    sn: &str,
    is_signed_with: impl Fn(&str) -> bool,
) -> Result<Caller, Failure> {
    let site = context.books.site(SiteKind::Terminal, SiteKind::sn, sn);
    let site = site.ok_or_else(Failure::invalid_terminal)?;
    let terminal = site.terminal.iter();
    let mut keys = terminal.flat_map(|it| std::iter::once(&it.key).chain(&it.previous_key));
    let key = keys.find(|key| is_signed_with(&key.secret)).ok_or_else(Failure::illegal_sign)?;
    Ok(Caller {
        account: context.books.account(&site.merchant),
        site: site.clone(),
        key: key.clone(),
    })
}

pub(crate) fn signature(body: &[u8], key: &str) -> String {
    md5_hex(&[body, key.as_bytes()].concat())
}
