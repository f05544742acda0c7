//! `/control/*`: how a test plays the payer, breaks things and reads the channels' books.

use http::StatusCode;
use serde_json::{Value, json};

use crate::books::faults::{Fault, Operation};
use crate::books::{Channel, Event, Trade, open_ids};
use crate::callbacks::{Answer, Batch};
use crate::context::Context;
use crate::money::MAX_FEN;
use crate::payer::{self, Payer, Payment, ResolvedHandle};
use crate::wire::fields::{self, Fields, Invalid, Max};
use crate::wire::rejection::Rejection;
use crate::wire::tamper::Tamper;
use crate::wire::{self, Request};
use crate::{shouqianba, staff};

const MAX_COPIES: i64 = 1000;

type Control = fn(&mut Context, &Fields) -> Result<Answer, Rejection>;

pub(crate) fn serve(context: &mut Context, request: &Request) -> Answer {
    run(context, request).unwrap_or_else(|rejection| {
        Answer::Now(Some(wire::error(rejection.status, &rejection.message)))
    })
}

fn run(context: &mut Context, request: &Request) -> Result<Answer, Rejection> {
    let (method, known, control): (&str, &[&str], Control) = match request.uri().path() {
        "/control/pay" => {
            ("POST", &["handle", "callbacks", "coupon", "tamper", "charge", "payer", "ip"], pay)
        }
        "/control/refund" => ("POST", &["handle", "amount", "callbacks"], refund),
        "/control/login" => ("POST", &["channel", "merchant", "payer", "user_id"], login),
        "/control/scan" => ("POST", &["handle", "payer", "ip"], scan),
        "/control/callback" => ("POST", &["handle", "times"], resend),
        "/control/faults" => {
            ("POST", &["channel", "operation", "fault", "times", "code"], set_fault)
        }
        "/control/rotate" => ("POST", &["channel"], rotate),
        "/control/certificates" => ("POST", &["merchant", "issued"], set_certificates),
        "/control/credentials" => ("GET", &["merchant"], credentials),
        "/control/trades" => {
            ("GET", &[], |context, _| reply_now(&context.books.trades.all().map(row).collect()))
        }
        "/control/resolve" => ("POST", &["handle", "happened"], resolve),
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
        _ => {
            let message = "there is no such control".to_owned();
            return Err(Rejection { status: StatusCode::NOT_FOUND, message });
        }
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

fn reply_after_callbacks(batch: Batch, trade: &Trade) -> Result<Answer, Rejection> {
    let row = row(trade);
    let reply =
        |report| wire::json(StatusCode::OK, &wire::merge([row, json!({ "callbacks": report })]));
    Ok(Answer::AfterCallbacks(batch, Box::new(reply)))
}

fn row(trade: &Trade) -> Value {
    let refunds = trade.refunds.iter().map(|refund| {
        json!({
            "number": refund.number,
            "amount": refund.amount,
            "state": refund.state,
            "accepted_at_ms": refund.accepted_ms,
            "by_staff": refund.by_staff,
        })
    });
    json!({
        "channel": trade.channel,
        "merchant": trade.merchant,
        "out_trade_no": trade.out_trade_no,
        "transaction_id": trade.transaction_id(),
        "scene": trade.scene,
        "subject": trade.subject,
        "amount": trade.amount,
        "state": trade.state_name(),
        "refunded": trade.refunded(),
        "reversed": trade.reversed_ms.is_some(),
        "refunds": refunds.collect::<Value>(),
    })
}

fn find(context: &Context, fields: &Fields) -> Result<ResolvedHandle, Rejection> {
    let payer = Payer {
        name: fields.optional_string("payer", Max::Bytes(128))?.unwrap_or_default(),
        ip: fields.parsed("ip", "an IP address", |ip| ip.parse().ok())?,
    };
    let mut resolved = match fields.get("handle") {
        Some(launch @ Value::Object(_)) => payer::find(context, &launch.to_string()),
        _ => payer::find(context, fields.text("handle", Max::Bytes(32 * 1024))?),
    }?;
    resolved.payer = payer;
    Ok(resolved)
}

fn copies(fields: &Fields, name: &str) -> Result<usize, Invalid> {
    Ok(fields.integer(name, 0..=MAX_COPIES)?.and_then(|n| n.try_into().ok()).unwrap_or(1))
}

fn pay(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let tamper = fields.object("tamper")?;
    tamper.allow_only(&["amount", "app_id", "mch_id", "probe", "charset"])?;
    let payment = Payment {
        coupon: fields.integer("coupon", 0..=MAX_FEN)?.unwrap_or(0),
        callbacks: copies(fields, "callbacks")?,
        charge: fields.typed("charge")?.unwrap_or(true),
        tamper: Tamper {
            amount: tamper.integer("amount", 0..=MAX_FEN)?,
            app_id: tamper.optional_string("app_id", Max::Bytes(64))?,
            mch_id: tamper.optional_string("mch_id", Max::Bytes(64))?,
            probe: tamper.typed("probe")?.unwrap_or(false),
            in_gbk: tamper.one_of("charset", &["GBK"])?.is_some(),
        },
    };
    let resolved = find(context, fields)?;
    if payment.tamper.in_gbk && resolved.trade.channel != Channel::Alipay {
        return Err(tamper.invalid("charset", "applies to Alipay only").into());
    }
    let (trade, batch) = payer::pay(context, resolved, &payment)?;
    reply_after_callbacks(batch, &trade)
}

fn refund(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let amount = fields.require("amount", fields.integer("amount", 1..=MAX_FEN)?)?;
    let callbacks = fields.get("callbacks").map(|_| copies(fields, "callbacks")).transpose()?;
    let trade = find(context, fields)?.trade;
    let (trade, batch) = staff::refund(context, trade, amount, callbacks)?;
    reply_after_callbacks(batch, &trade)
}

/// A payer opens the merchant's mini program.
fn login(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let channel: Channel = fields.require("channel", fields.typed("channel")?)?;
    let merchant = fields.optional_text("merchant", Max::Bytes(64))?.unwrap_or("demo");
    let payer = fields.optional_text("payer", Max::Bytes(128))?.unwrap_or_default();
    let account = context.books.account(merchant);
    let app_id = match channel {
        Channel::Wechat => &account.wechat_mini_program_id,
        Channel::Alipay => &account.alipay_mini_program_id,
        Channel::Shouqianba => {
            return Err(fields.invalid("channel", "must be wechat or alipay").into());
        }
    };
    let payer_id = match (fields.typed("user_id")?, channel) {
        (Some(true), Channel::Alipay) => open_ids::alipay_user_id(payer),
        (Some(true), _) => return Err(fields.invalid("user_id", "applies to Alipay only").into()),
        _ => open_ids::open_id(app_id, payer),
    };
    let code = context.issue_login_code(app_id, &payer_id);
    reply_now(&json!({ "app_id": app_id, "code": code, "openid": payer_id }))
}

fn scan(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let resolved = find(context, fields)?;
    reply_now(&row(&payer::scan(context, resolved)?))
}

fn resend(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let times = copies(fields, "times")?;
    let trade = find(context, fields)?.trade;
    if trade.paid_ms().is_none() {
        return Err(Rejection::conflict("the trade is not paid"));
    }
    let batch = Batch::new(context, &trade, Event::Paid, times, &Tamper::default());
    reply_after_callbacks(Batch { delivery: Some((trade.id, Event::Paid)), ..batch }, &trade)
}

fn set_fault(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let channel: Channel = fields.require("channel", fields.typed("channel")?)?;
    let operation: Operation = fields.require("operation", fields.typed("operation")?)?;
    let code = fields.optional_text("code", Max::Bytes(128))?;
    if code.is_some_and(|code| !code.bytes().all(|it| it.is_ascii_graphic())) {
        return Err(fields.invalid("code", "must be printable ASCII without spaces").into());
    }
    // A `code` implies `Fault::Code`, so a request that has one may leave `fault` out.
    let fault: Fault = match (fields.typed("fault")?, code) {
        (None | Some(Fault::Code | Fault::Refuse), Some(_)) => Fault::Code,
        (Some(_), Some(_)) => {
            return Err(fields.invalid("code", "does not go with this fault").into());
        }
        (Some(Fault::Code), None) => fields.require("code", None)?,
        (fault, None) => fields.require("fault", fault)?,
    };
    let times = fields.integer("times", 0..=i64::MAX)?.unwrap_or(1);
    if !Operation::all_at(channel).contains(&operation) {
        return Err(fields.invalid("operation", "does not exist at this channel").into());
    }
    if !fault.applies_to(channel, operation) {
        return Err(fields.invalid("fault", "cannot strike this operation at this channel").into());
    }
    if let Some(code) = code {
        context.books.faults.set_code(channel, operation, code);
    }
    context.books.faults.set(channel, operation, fault, times);
    reply_now(
        &json!({ "channel": channel, "operation": operation, "fault": fault, "times": times }),
    )
}

fn resolve(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let happened = fields.require("happened", fields.typed("happened")?)?;
    let trade = find(context, fields)?.trade;
    reply_now(&row(&shouqianba::in_doubt::resolve(context, trade, happened)?))
}

fn rotate(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let channel: Channel = fields.require("channel", fields.typed("channel")?)?;
    if channel == Channel::Shouqianba {
        return Err(fields.invalid("channel", "must be wechat or alipay").into());
    }
    context.books.rotate(channel);
    let certificate = context.keys.stored.certificate(context.books.rotations(channel));
    let serial = match channel {
        Channel::Wechat => certificate.wechat_serial,
        _ => certificate.alipay_sn,
    };
    reply_now(&json!({ "serial": serial, "certificate": certificate.pem }))
}

fn set_certificates(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let merchant = fields.optional_text("merchant", Max::Bytes(64))?.unwrap_or("demo");
    let is_issued: bool = fields.require("issued", fields.typed("issued")?)?;
    let public_key_only = &mut context.books.faults.public_key_only;
    if is_issued {
        public_key_only.remove(merchant);
    } else {
        public_key_only.insert(merchant.to_owned());
    }
    reply_now(&json!({ "merchant": merchant, "issued": is_issued }))
}

fn credentials(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let merchant = fields.optional_text("merchant", Max::Bytes(64))?.unwrap_or("demo");
    reply_now(&json!(context.books.enroll(merchant).credentials(&context.keys.stored)))
}
