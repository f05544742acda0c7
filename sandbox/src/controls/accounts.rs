//! The controls for merchants' accounts: keys, logins, providers, subscriptions and bills.

use http::StatusCode;
use serde_json::json;

use super::reply_now;
use crate::books::{Channel, open_ids};
use crate::callbacks::Answer;
use crate::context::Context;
use crate::wire::fields::{Fields, Invalid, Max};
use crate::wire::rejection::Rejection;
use crate::{alipay, beijing, wechat, wire};

const MAX_NAME: Max = Max::Bytes(64);

fn read_merchant<'a>(fields: &Fields<'a>) -> Result<&'a str, Invalid> {
    Ok(fields.optional_text("merchant", MAX_NAME)?.unwrap_or("demo"))
}

/// A payer opens the merchant's mini program.
pub(super) fn login(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let channel: Channel = fields.require("channel", fields.typed("channel")?)?;
    let merchant = read_merchant(fields)?;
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

pub(super) fn rotate(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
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

pub(super) fn set_certificates(
    context: &mut Context,
    fields: &Fields,
) -> Result<Answer, Rejection> {
    let merchant = read_merchant(fields)?;
    let is_issued: bool = fields.require("issued", fields.typed("issued")?)?;
    let public_key_only = &mut context.books.faults.public_key_only;
    if is_issued {
        public_key_only.remove(merchant);
    } else {
        public_key_only.insert(merchant.to_owned());
    }
    reply_now(&json!({ "merchant": merchant, "issued": is_issued }))
}

pub(super) fn credentials(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let merchant = read_merchant(fields)?;
    reply_now(&json!(context.books.enroll(merchant).credentials(&context.keys.stored)))
}

pub(super) fn authorize(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let (provider, merchant) =
        (fields.text("provider", MAX_NAME)?, fields.text("merchant", MAX_NAME)?);
    let is_granted = fields.typed("granted")?.unwrap_or(true);
    if provider == merchant {
        return Err(fields.invalid("merchant", "must differ from provider").into());
    }
    reply_now(&json!(context.books.authorize(provider, merchant, is_granted)))
}

/// Sets the gateway URL of the merchant's Alipay app.
pub(super) fn subscribe(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let (merchant, url) = (read_merchant(fields)?, fields.require("url", fields.url("url", 256)?)?);
    context.books.subscribe(merchant, url.clone());
    reply_now(&json!({ "merchant": merchant, "url": url }))
}

/// A day's bill, as the channel's website gives it.
pub(super) fn bill(context: &mut Context, fields: &Fields) -> Result<Answer, Rejection> {
    let channel = fields.require("channel", fields.one_of("channel", &["wechat", "alipay"])?)?;
    let day = fields.require("date", fields.parsed("date", "yyyy-MM-dd", beijing::parse_day)?)?;
    let (merchant, provider) =
        (read_merchant(fields)?, fields.optional_text("provider", MAX_NAME)?);
    if day >= beijing::day(context.now_ms) {
        return Err(Rejection::conflict("the day is not over in Beijing"));
    }
    let (content_type, file) = if channel == "wechat" {
        let sub_merchant = provider.and(fields.optional_text("merchant", MAX_NAME)?);
        let file = wechat::bill::file(context, day, provider.unwrap_or(merchant), sub_merchant);
        ("text/csv; charset=utf-8", file.map(String::into_bytes))
    } else {
        let file = alipay::bill::file(context, day, &context.books.account(merchant));
        let failed = |_| Rejection {
            status: StatusCode::INTERNAL_SERVER_ERROR,
            message: "the bill could not be zipped".to_owned(),
        };
        ("application/zip", file.map_err(failed)?)
    };
    let file = file.ok_or_else(|| Rejection::not_found("no money moved on that day"))?;
    Ok(Answer::Now(Some(wire::reply(StatusCode::OK, content_type, file))))
}
