//! The controls that play a payer or a merchant's staff, and list the trades.

use serde_json::{Value, json};

use super::{copies, read_payment, reply_after_callbacks, reply_now, reply_with_rows};
use crate::books::{Channel, DeliveryId, Event, Trade};
use crate::callbacks::{Answer, Batch};
use crate::context::Context;
use crate::money::MAX_FEN;
use crate::payer::{self, Payer, ResolvedHandle};
use crate::wire::fields::{Fields, Max};
use crate::wire::rejection::Rejection;
use crate::wire::tamper::Tamper;
use crate::{shouqianba, staff};

pub(super) fn list(context: &mut Context, _: &Fields) -> Result<Answer, Rejection> {
    reply_with_rows(context.books.trades.all().map(|trade| row(&trade)))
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
        "provider": trade.provider,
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

pub(super) fn pay(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let payment =
        read_payment(fields, &["amount", "app_id", "mch_id", "provider_id", "probe", "charset"])?;
    let resolved = find(context, fields)?;
    if payment.tamper.in_gbk && resolved.trade.channel != Channel::Alipay {
        return Err(fields.invalid("tamper.charset", "applies to Alipay only").into());
    }
    let has_sp_mchid =
        resolved.trade.channel == Channel::Wechat && resolved.trade.provider.is_some();
    if payment.tamper.provider_id.is_some() && !has_sp_mchid {
        return Err(fields
            .invalid("tamper.provider_id", "applies to a WeChat provider's trade only")
            .into());
    }
    let (trade, batch) = payer::pay(context, resolved, &payment)?;
    reply_after_callbacks(batch, row(&trade))
}

pub(super) fn refund(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let amount = fields.require("amount", fields.integer("amount", 1..=MAX_FEN)?)?;
    let callbacks = fields.get("callbacks").map(|_| copies(fields, "callbacks")).transpose()?;
    let trade = find(context, fields)?.trade;
    let (trade, batch) = staff::refund(context, trade, amount, callbacks)?;
    reply_after_callbacks(batch, row(&trade))
}

pub(super) fn scan(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let resolved = find(context, fields)?;
    reply_now(&row(&payer::scan(context, resolved)?))
}

pub(super) fn resend(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let times = copies(fields, "times")?;
    let trade = find(context, fields)?.trade;
    if trade.paid_ms().is_none() {
        return Err(Rejection::conflict("the trade is not paid"));
    }
    let batch = Batch::new(context, &trade, Event::Paid, times, &Tamper::default());
    let delivery = Some(DeliveryId::Trade(trade.id, Event::Paid));
    reply_after_callbacks(Batch { delivery, ..batch }, row(&trade))
}

pub(super) fn resolve(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let happened = fields.require("happened", fields.typed("happened")?)?;
    let trade = find(context, fields)?.trade;
    reply_now(&row(&shouqianba::in_doubt::resolve(context, trade, happened)?))
}
