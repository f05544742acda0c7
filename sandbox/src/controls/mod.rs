//! `/control/*`: how a test plays the payer, breaks things and reads the channels' books.

mod accounts;
mod faults;
mod payouts;
mod trades;

use http::StatusCode;
use serde_json::{Value, json};

use crate::callbacks::{Answer, Batch, DeliveryReport};
use crate::context::Context;
use crate::money::MAX_FEN;
use crate::payer::Payment;
use crate::shouqianba;
use crate::wire::fields::{self, Fields, Invalid, Max};
use crate::wire::rejection::Rejection;
use crate::wire::tamper::Tamper;
use crate::wire::{self, Request};

const MAX_COPIES: i64 = 1000;

type Control = fn(&mut Context, &Fields) -> Result<Answer, Rejection>;

pub(crate) fn serve(context: &mut Context, request: &Request) -> Answer {
    run(context, request).unwrap_or_else(|rejection| {
        Answer::Now(Some(wire::error(rejection.status, &rejection.message)))
    })
}

fn run(context: &mut Context, request: &Request) -> Result<Answer, Rejection> {
    let (method, known, control): (&str, &[&str], Control) = match request.uri().path() {
        "/control/pay" => (
            "POST",
            &["handle", "callbacks", "coupon", "tamper", "charge", "payer", "ip"],
            trades::pay,
        ),
        "/control/refund" => ("POST", &["handle", "amount", "callbacks"], trades::refund),
        "/control/login" => ("POST", &["channel", "merchant", "payer", "user_id"], accounts::login),
        "/control/scan" => ("POST", &["handle", "payer", "ip"], trades::scan),
        "/control/callback" => ("POST", &["handle", "times"], trades::resend),
        "/control/faults" => {
            ("POST", &["channel", "operation", "fault", "times", "code"], faults::set)
        }
        "/control/rotate" => ("POST", &["channel"], accounts::rotate),
        "/control/certificates" => ("POST", &["merchant", "issued"], accounts::set_certificates),
        "/control/credentials" => ("GET", &["merchant"], accounts::credentials),
        "/control/authorize" => ("POST", &["provider", "merchant", "granted"], accounts::authorize),
        "/control/subscribe" => ("POST", &["merchant", "url"], accounts::subscribe),
        "/control/bill" => ("GET", &["channel", "date", "merchant", "provider"], accounts::bill),
        "/control/payouts" => ("GET", &[], payouts::list),
        "/control/confirm" => {
            ("POST", &["number", "callbacks", "tamper", "charge"], payouts::confirm)
        }
        "/control/return" => ("POST", &["number", "callbacks"], payouts::send_back),
        "/control/trades" => ("GET", &[], trades::list),
        "/control/resolve" => ("POST", &["handle", "happened"], trades::resolve),
        "/control/activation_code" => {
            ("POST", &["merchant", "store", "uses"], |context, fields| {
                reply_now(&shouqianba::activation::issue_code(context, fields)?)
            })
        }
        "/control/stores" => {
            ("GET", &[], |context, _| reply_now(&shouqianba::sites::list(context)))
        }
        "/control/calls" => {
            ("GET", &[], |context, _| reply_now(&json!(context.books.faults.calls())))
        }
        _ => return Err(Rejection::not_found("there is no such control")),
    };
    if request.method() != method {
        let message = format!("this control takes {method}");
        return Err(Rejection { status: StatusCode::METHOD_NOT_ALLOWED, message });
    }
    let input = match method {
        "GET" => wire::query(request),
        _ => fields::json_object("body", request.body())?,
    };
    let fields = Fields::new(&input);
    fields.allow_only(known)?;
    control(context, &fields)
}

fn reply_now(body: &Value) -> Result<Answer, Rejection> {
    Ok(Answer::Now(Some(wire::json(StatusCode::OK, body))))
}

/// Writes each row as it comes, because text is far smaller than a `Value`.
fn reply_with_rows(rows: impl Iterator<Item = Value>) -> Result<Answer, Rejection> {
    let mut body = String::from("[");
    for (index, row) in rows.enumerate() {
        body.extend([if index == 0 { "" } else { "," }, &row.to_string()]);
    }
    Ok(Answer::Now(Some(wire::reply(StatusCode::OK, wire::JSON, body + "]"))))
}

fn copies(fields: &Fields, name: &str) -> Result<usize, Invalid> {
    Ok(fields.integer(name, 0..=MAX_COPIES)?.and_then(|n| n.try_into().ok()).unwrap_or(1))
}

fn reply_after_callbacks(batch: Batch, mut row: Value) -> Result<Answer, Rejection> {
    let reply = move |report: DeliveryReport| {
        row["callbacks"] = json!(report);
        wire::json(StatusCode::OK, &row)
    };
    Ok(Answer::AfterCallbacks(batch, Box::new(reply)))
}

/// Reads how a payment or a confirmation is made and reported.
fn read_payment(fields: &Fields, tamperable: &[&str]) -> Result<Payment, Invalid> {
    let tamper = fields.object("tamper")?;
    tamper.allow_only(tamperable)?;
    Ok(Payment {
        coupon: fields.integer("coupon", 0..=MAX_FEN)?.unwrap_or(0),
        callbacks: copies(fields, "callbacks")?,
        charge: fields.typed("charge")?.unwrap_or(true),
        tamper: Tamper {
            amount: tamper.integer("amount", 0..=MAX_FEN)?,
            app_id: tamper.optional_string("app_id", Max::Bytes(64))?,
            mch_id: tamper.optional_string("mch_id", Max::Bytes(64))?,
            provider_id: tamper.optional_string("provider_id", Max::Bytes(64))?,
            probe: tamper.typed("probe")?.unwrap_or(false),
            in_gbk: tamper.one_of("charset", &["GBK"])?.is_some(),
        },
    })
}
