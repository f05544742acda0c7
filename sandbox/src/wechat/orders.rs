//! Placing, querying and closing WeChat Pay orders.

use std::net::IpAddr;

use chrono::DateTime;
use http::StatusCode;
use serde_json::json;

use super::call::{Call, Outcome, Success, find_trade};
use super::failure::Failure;
use super::{apps, partner, report};
use crate::beijing::{DAY_MS, HOUR_MS, MINUTE_MS};
use crate::books::faults::Fault;
use crate::books::{Channel, CloseReason, Scene, Seller, State, Trade, TradeKey};
use crate::context::Context;
use crate::crypto::digests::sha256_hex;
use crate::money::MAX_FEN;
use crate::wire;
use crate::wire::fields::{Fields, Invalid, Max};

pub(crate) const H5_PATH: &str = "/cgi-bin/mmpayweb-bin/checkmweb";

pub(super) const ORDER_LIFETIME_MS: i64 = 7 * DAY_MS;
const PREPAY_LIFETIME_MS: i64 = 2 * HOUR_MS;
const H5_URL_LIFETIME_MS: i64 = 5 * MINUTE_MS;

const DIRECT_FIELDS: &[&str] = &["appid", "mchid"];
const PARTNER_FIELDS: &[&str] = &["sp_appid", "sp_mchid", "sub_appid", "sub_mchid"];
const ORDER_FIELDS: &[&str] = &[
    "description",
    "out_trade_no",
    "notify_url",
    "amount",
    "time_expire",
    "attach",
    "goods_tag",
    "detail",
    "support_fapiao",
    "settle_info",
    "scene_info",
    "payer",
];

pub(super) fn place(context: &mut Context, call: &Call, scene: Scene) -> Outcome {
    let identity = if call.is_partner { PARTNER_FIELDS } else { DIRECT_FIELDS };
    call.fields().allow_only(&[identity, ORDER_FIELDS].concat())?;
    let seller = call.order_seller(context)?;
    let order = read_order(context, call, &seller, scene)?;
    let number_used = || Failure::new(StatusCode::FORBIDDEN, "OUT_TRADE_NO_USED", "商户订单号重复");
    let earlier = find_trade(context, &seller, TradeKey::OutTradeNo(&order.out_trade_no));
    let mut trade = match earlier.map_err(|_| number_used())? {
        None => order,
        Some(Trade { state: State::Paid { .. }, .. }) => return Err(already_paid()),
        Some(Trade { state: State::Closed { .. }, .. }) => {
            return Err(Failure::bad_request("ORDER_CLOSED", "订单已关闭"));
        }
        Some(earlier) if earlier.scene != scene => return Err(number_used()),
        Some(earlier) if earlier.request_digest != order.request_digest => {
            return Err(Failure::invalid_request("请求重入时，参数与首次请求时不一致"));
        }
        Some(earlier) => earlier,
    };
    let token = context.new_handle_suffix(&trade);
    let prepay_id = format!("wx{token}");
    let (handle, lifetime_ms, reply) = match scene {
        Scene::Qr => {
            let url = format!("weixin://wxpay/bizpayurl?pr={token}");
            (url.clone(), PREPAY_LIFETIME_MS, json!({ "code_url": url }))
        }
        Scene::MobileWeb => {
            let (base, package) = (context.base_url, trade.id);
            let url = format!("{base}{H5_PATH}?prepay_id={prepay_id}&package={package}");
            (prepay_id, H5_URL_LIFETIME_MS, json!({ "h5_url": url }))
        }
        _ => (prepay_id.clone(), PREPAY_LIFETIME_MS, json!({ "prepay_id": prepay_id })),
    };
    trade.issue_handle(handle, context.now_ms + lifetime_ms);
    context.books.save(&trade);
    Ok(Success::Json(reply))
}

fn read_order(
    context: &Context,
    call: &Call,
    seller: &Seller,
    scene: Scene,
) -> Result<Trade, Failure> {
    let fields = call.fields();
    check_scene_info(&fields, scene)?;
    let apps = apps::read(&fields, seller, scene)?;
    fields.optional_text("goods_tag", Max::Bytes(32))?;
    if fields.get("detail").is_some_and(|detail| detail.to_string().len() > 6144) {
        return Err(fields.invalid("detail", "is longer than 6144 bytes").into());
    }
    let amount = fields.object("amount")?;
    amount.allow_only(&["total", "currency"])?;
    amount.one_of("currency", &["CNY"])?;
    let deadline_ms = fields
        .parsed("time_expire", "an RFC 3339 time", |time| DateTime::parse_from_rfc3339(time).ok())?
        .map(|time| time.timestamp_millis())
        .map(|at_ms| at_ms.clamp(context.now_ms + MINUTE_MS, context.now_ms + 15 * DAY_MS));
    Ok(Trade {
        out_trade_no: out_trade_no(&fields)?.to_owned(),
        amount: amount.require("total", amount.integer("total", 1..=MAX_FEN)?)?,
        subject: fields.text("description", Max::Bytes(127))?.to_owned(),
        passback: fields.optional_string("attach", Max::Bytes(128))?,
        notify_url: Some(fields.require("notify_url", notify_url(&fields, 255)?)?),
        payer: apps.payer,
        app_id: Some(apps.app_id),
        sub_app_id: apps.sub_app_id,
        sub_payer: apps.sub_payer,
        payer_ip: (call.input.pointer("/scene_info/payer_client_ip"))
            .and_then(|ip| ip.as_str()?.parse().ok())
            .filter(|_| scene == Scene::MobileWeb),
        deadline_ms,
        closes_ms: (context.now_ms + ORDER_LIFETIME_MS).max(deadline_ms.unwrap_or_default()),
        mode: call.mode,
        request_digest: sha256_hex(call.input.to_string().as_bytes()),
        ..context.new_trade(Channel::Wechat, seller.owner(), scene)
    })
}

fn check_scene_info(fields: &Fields, scene: Scene) -> Result<(), Invalid> {
    let info = fields.object("scene_info")?;
    if scene == Scene::MobileWeb || fields.get("scene_info").is_some() {
        let ip = info.parsed("payer_client_ip", "an IP address", |ip| ip.parse::<IpAddr>().ok())?;
        info.require("payer_client_ip", ip)?;
    }
    if scene == Scene::MobileWeb {
        let h5 = info.object("h5_info")?;
        h5.require("type", h5.one_of("type", &["Wap", "iOS", "Android"])?)?;
    }
    Ok(())
}

pub(super) fn out_trade_no<'a>(fields: &Fields<'a>) -> Result<&'a str, Invalid> {
    fields.number("out_trade_no", 6..=32, "_-*|")
}

pub(super) fn notify_url(fields: &Fields, max_bytes: usize) -> Result<Option<String>, Invalid> {
    let url = fields.url("notify_url", max_bytes)?;
    match url.as_deref().and_then(wire::web_url) {
        Some(url) if url.path() == "/" || url.query().is_some() => {
            Err(fields.invalid("notify_url", "must have a path and no query string"))
        }
        _ => Ok(url),
    }
}

fn already_paid() -> Failure {
    Failure::bad_request("ORDERPAID", "该订单已支付")
}

fn find(context: &Context, seller: &Seller, key: TradeKey) -> Result<Trade, Failure> {
    let missing = || Failure::new(StatusCode::NOT_FOUND, "ORDER_NOT_EXIST", "订单不存在");
    find_trade(context, seller, key)?.ok_or_else(missing)
}

pub(super) fn query(context: &Context, call: &Call, key: TradeKey) -> Outcome {
    let seller = call.order_seller(context)?;
    let trade = find(context, &seller, key)?;
    let other = (context.fault == Some(Fault::OtherMerchant)).then_some(partner::OTHER_MCH_ID);
    let forged = json!({ report::merchant_field(&seller): other });
    Ok(Success::Json(wire::merge([report::describe(&seller, &trade), forged])))
}

pub(super) fn close(context: &mut Context, call: &Call, number: &str) -> Outcome {
    call.fields().allow_only(if call.is_partner {
        &["sp_mchid", "sub_mchid"]
    } else {
        &["mchid"]
    })?;
    let mut trade = find(context, &call.order_seller(context)?, TradeKey::OutTradeNo(number))?;
    match trade.state {
        _ if trade.scene == Scene::Barcode => {
            return Err(Failure::invalid_request("付款码订单不能关单，请调用撤销接口"));
        }
        State::Paid { .. } => return Err(already_paid()),
        State::Closed { .. } => {}
        State::Waiting => {
            trade.close(context.now_ms, CloseReason::ByMerchant);
            context.books.save(&trade);
        }
    }
    Ok(Success::NoContent)
}
