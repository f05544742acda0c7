//! `/control/*`: how a test plays the payer, breaks things and reads the channels' books.

use http::StatusCode;
use serde_json::{Value, json};

use crate::books::faults::{Fault, Operation};
use crate::books::{Channel, Event, Trade};
use crate::callbacks::{Answer, Batch};
use crate::context::Desk;
use crate::money::MAX_FEN;
use crate::payer::{self, Found, Payment, Visitor};
use crate::shouqianba;
use crate::staff;
use crate::wire::fields::{self, Fields, Invalid, Max};
use crate::wire::rejection::Rejection;
use crate::wire::tamper::Tamper;
use crate::wire::{self, Request};

const MAX_COPIES: i64 = 1000;

type Control = fn(&mut Desk, &Fields) -> Result<Answer, Rejection>;

pub(crate) fn serve(desk: &mut Desk, request: &Request) -> Answer {
    run(desk, request).unwrap_or_else(|rejection| {
        Answer::Now(Some(wire::error(rejection.status, &rejection.message)))
    })
}

fn run(desk: &mut Desk, request: &Request) -> Result<Answer, Rejection> {
    let (method, known, control): (&str, &[&str], Control) = match request.uri().path() {
        "/control/pay" => {
            ("POST", &["handle", "callbacks", "coupon", "tamper", "charge", "payer", "ip"], pay)
        }
        "/control/refund" => ("POST", &["handle", "amount", "callbacks"], refund),
        "/control/scan" => ("POST", &["handle", "payer", "ip"], scan),
        "/control/callback" => ("POST", &["handle", "times"], resend),
        "/control/faults" => {
            ("POST", &["channel", "operation", "fault", "times", "code"], set_fault)
        }
        "/control/rotate" => ("POST", &["channel"], rotate),
        "/control/certificates" => ("POST", &["merchant", "issued"], set_certificates),
        "/control/credentials" => ("GET", &["merchant"], credentials),
        "/control/trades" => {
            ("GET", &[], |desk, _| done(&desk.books.trades.all().map(row).collect()))
        }
        "/control/resolve" => ("POST", &["handle", "happened"], resolve),
        "/control/activation_code" => ("POST", &["merchant", "store", "uses"], |desk, fields| {
            done(&shouqianba::activation::issue_code(desk, fields)?)
        }),
        "/control/stores" => ("GET", &[], |desk, _| done(&shouqianba::sites::list(desk))),
        "/control/calls" => ("GET", &[], |desk, _| done(&json!(desk.books.faults.calls()))),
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
    control(desk, &fields)
}

fn done(body: &Value) -> Result<Answer, Rejection> {
    Ok(Answer::Now(Some(wire::json(StatusCode::OK, body))))
}

fn done_after(batch: Batch, trade: &Trade) -> Result<Answer, Rejection> {
    let row = row(trade);
    let reply =
        |receipt| wire::json(StatusCode::OK, &wire::merge([row, json!({ "callbacks": receipt })]));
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

fn find(desk: &Desk, fields: &Fields) -> Result<Found, Rejection> {
    let visitor = Visitor {
        name: fields.optional_string("payer", Max::Bytes(128))?.unwrap_or_default(),
        ip: fields.parsed("ip", "an IP address", |ip| ip.parse().ok())?,
    };
    let mut found = match fields.get("handle") {
        Some(launch @ Value::Object(_)) => payer::find(desk, &launch.to_string()),
        _ => payer::find(desk, fields.text("handle", Max::Bytes(32 * 1024))?),
    }?;
    found.visitor = visitor;
    Ok(found)
}

fn copies(fields: &Fields, name: &str) -> Result<usize, Invalid> {
    Ok(fields.integer(name, 0..=MAX_COPIES)?.and_then(|n| n.try_into().ok()).unwrap_or(1))
}

fn pay(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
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
    let found = find(desk, fields)?;
    if payment.tamper.in_gbk && found.trade.channel != Channel::Alipay {
        return Err(tamper.invalid("charset", "applies to Alipay only").into());
    }
    let (trade, batch) = payer::pay(desk, found, &payment)?;
    done_after(batch, &trade)
}

fn refund(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
    let amount = fields.require("amount", fields.integer("amount", 1..=MAX_FEN)?)?;
    let callbacks = fields.get("callbacks").map(|_| copies(fields, "callbacks")).transpose()?;
    let trade = find(desk, fields)?.trade;
    let (trade, batch) = staff::refund(desk, trade, amount, callbacks)?;
    done_after(batch, &trade)
}

fn scan(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
    let found = find(desk, fields)?;
    done(&row(&payer::scan(desk, found)?))
}

fn resend(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
    let times = copies(fields, "times")?;
    let trade = find(desk, fields)?.trade;
    if trade.paid_ms().is_none() {
        return Err(Rejection::conflict("the trade is not paid"));
    }
    let batch = Batch::once(desk, &trade, Event::Paid, times, &Tamper::default());
    done_after(Batch { delivery: Some((trade.id, Event::Paid)), ..batch }, &trade)
}

fn set_fault(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
    let channel: Channel = fields.require("channel", fields.typed("channel")?)?;
    let operation: Operation = fields.require("operation", fields.typed("operation")?)?;
    let code = fields.optional_text("code", Max::Bytes(128))?;
    if code.is_some_and(|code| !code.bytes().all(|it| it.is_ascii_graphic())) {
        return Err(fields.invalid("code", "must be printable ASCII without spaces").into());
    }
    // A code decides the answer, so with one `fault` may be left out.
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
    if !fault.can_strike(channel, operation) {
        return Err(fields.invalid("fault", "cannot strike this operation at this channel").into());
    }
    if let Some(code) = code {
        desk.books.faults.name_code(channel, operation, code);
    }
    desk.books.faults.set(channel, operation, fault, times);
    done(&json!({ "channel": channel, "operation": operation, "fault": fault, "times": times }))
}

fn resolve(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
    let happened = fields.require("happened", fields.typed("happened")?)?;
    let trade = find(desk, fields)?.trade;
    done(&row(&shouqianba::in_doubt::resolve(desk, trade, happened)?))
}

fn rotate(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
    let channel: Channel = fields.require("channel", fields.typed("channel")?)?;
    if channel == Channel::Shouqianba {
        return Err(fields.invalid("channel", "must be wechat or alipay").into());
    }
    desk.books.rotate(channel);
    let certificate = desk.keys.source.certificate(desk.books.rotations(channel));
    let serial = match channel {
        Channel::Wechat => certificate.wechat_serial,
        _ => certificate.alipay_sn,
    };
    done(&json!({ "serial": serial, "certificate": certificate.pem }))
}

fn set_certificates(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
    let merchant = fields.optional_text("merchant", Max::Bytes(64))?.unwrap_or("demo");
    let is_issued: bool = fields.require("issued", fields.typed("issued")?)?;
    let without = &mut desk.books.faults.public_key_only;
    if is_issued {
        without.remove(merchant);
    } else {
        without.insert(merchant.to_owned());
    }
    done(&json!({ "merchant": merchant, "issued": is_issued }))
}

fn credentials(desk: &mut Desk, fields: &Fields) -> Result<Answer, Rejection> {
    let merchant = fields.optional_text("merchant", Max::Bytes(64))?.unwrap_or("demo");
    done(&json!(desk.books.enroll(merchant).credentials(&desk.keys.source)))
}
