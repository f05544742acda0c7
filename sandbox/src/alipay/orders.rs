//! The ways to start an Alipay trade: a QR code, a barcode, a named buyer, a signed link and an order
//! string.

use serde_json::json;

use super::call::{Call, Outcome};
use super::failure::Failure;
use super::{provider, trades};
use crate::beijing::{self, DAY_MS, HOUR_MS, MINUTE_MS, PLAIN, SECOND_MS};
use crate::books::{
    AlipayDetails, Channel, CloseReason, Decline, Scene, State, Trade, TradeKey, open_ids,
};
use crate::context::Context;
use crate::wire::fields::{Fields, Max, is_digits};
use crate::{barcode, wire};

const QR_LIFETIME_MS: i64 = 2 * HOUR_MS;
const MAX_LIFETIME_MS: i64 = 15 * DAY_MS;
/// A minute, less the time that a request may take to be written and to arrive.
const MIN_LIFETIME_MS: i64 = MINUTE_MS - 5 * SECOND_MS;

pub(super) fn precreate(context: &mut Context, call: &Call) -> Outcome {
    let order = read_order(context, call, Scene::Qr)?;
    let mut trade = existing_or_new(context, order).and_then(require_unpaid)?;
    if trade.handles.is_empty() {
        let qr_code = format!("https://qr.alipay.com/bax{}", context.new_handle_suffix(&trade));
        trade.handles.push(qr_code);
    }
    trade.handle_expires_ms = Some(context.now_ms + QR_LIFETIME_MS);
    context.books.save(&trade);
    Ok(json!({ "out_trade_no": trade.out_trade_no, "qr_code": trade.handles.last() }))
}

/// Opens a trade for one buyer in a mini program. Unlike a QR code's, it exists at once.
pub(super) fn create(context: &mut Context, call: &Call) -> Outcome {
    let payer = Some(read_buyer(call)?);
    let order =
        Trade { payer: payer.clone(), opened: true, ..read_order(context, call, Scene::InWallet)? };
    let trade = existing_or_new(context, order).and_then(require_unpaid)?;
    if trade.payer != payer {
        return Err(Failure::business("ACQ.TRADE_BUYER_NOT_MATCH", "交易买家不匹配"));
    }
    context.books.save(&trade);
    Ok(trades::numbers(&trade))
}

fn read_buyer(call: &Call) -> Result<String, Failure> {
    let (fields, account) = (call.fields(), &call.seller.merchant);
    let app_id = fields.text("op_app_id", Max::Bytes(32))?;
    if app_id != account.alipay_mini_program_id && app_id != account.alipay_app_id {
        return Err(Failure::business("ACQ.UNBOUND_APPLICATION", "小程序未关联商户"));
    }
    let id = |name| fields.optional_text(name, Max::Bytes(128));
    let no_buyer = || Failure::business("ACQ.BUYER_NOT_EXIST", "买家不存在");
    // `buyer_open_id` is an id in the calling app, and `op_buyer_open_id` one in the mini program.
    let (open_id, issuer) = match (id("buyer_id")?, id("buyer_open_id")?, id("op_buyer_open_id")?) {
        (Some(user_id), ..) if user_id == account.seller_id => {
            return Err(Failure::business("ACQ.BUYER_SELLER_EQUAL", "买卖家不能相同"));
        }
        (Some(user_id), ..) if user_id.len() == 16 && user_id.starts_with("2088") => {
            return Ok(user_id.into());
        }
        (None, Some(open_id), _) => (open_id, account.alipay_app_id.as_str()),
        (None, None, Some(open_id)) => (open_id, app_id),
        _ => return Err(no_buyer()),
    };
    open_ids::belongs_to(open_id, issuer).then(|| open_id.to_owned()).ok_or_else(no_buyer)
}

pub(super) fn pay(context: &mut Context, call: &Call) -> Outcome {
    let fields = call.fields();
    fields.require("scene", fields.one_of("scene", &["bar_code"])?)?;
    let barcode = fields.text("auth_code", Max::Bytes(64))?;
    let order = read_order(context, call, Scene::Barcode)?;
    let new_id = order.id;
    let mut trade = existing_or_new(context, order).and_then(require_unpaid)?;
    if trade.id == new_id {
        barcode::charge(context, &mut trade, barcode, Channel::Alipay);
    } else if !barcode::was_used_for(&trade, barcode) {
        return Err(Failure::business("ACQ.TRADE_BUYER_NOT_MATCH", "交易买家不匹配"));
    }
    let result = match trade.state {
        State::Paid { at_ms } => json!({ "gmt_payment": beijing::plain(at_ms) }),
        State::Waiting => json!({ "code": "10003", "msg": "order success pay inprocess" }),
        State::Closed { reason: CloseReason::Declined(Decline::InsufficientFunds), .. } => {
            return Err(Failure::business("ACQ.BUYER_BALANCE_NOT_ENOUGH", "买家余额不足"));
        }
        State::Closed { .. } => {
            return Err(Failure::business("ACQ.PAYMENT_AUTH_CODE_INVALID", "付款码无效或已过期"));
        }
    };
    Ok(wire::merge([trades::describe(&trade), result]))
}

pub(super) fn from_link(context: &Context, call: &Call) -> Result<Trade, Failure> {
    let scene = match wire::text(&call.common, "method") {
        "alipay.trade.wap.pay" => Scene::MobileWeb,
        "alipay.trade.page.pay" => Scene::DesktopWeb,
        "alipay.trade.app.pay" => Scene::App,
        _ => return Err(Failure::invalid("method", "该方法不能由付款人打开")),
    };
    // An expired link still finds its paid or closed trade, so that a control can resend the
    // trade's callback.
    let number = wire::text(&call.content, "out_trade_no");
    let key = TradeKey::OutTradeNo(number);
    let settled = context.books.trades.find(Channel::Alipay, call.seller.owner(), key);
    if let Some(trade) = settled.filter(|trade| trade.state != State::Waiting) {
        return Ok(trade);
    }
    let order = read_order(context, call, scene)?;
    let alipay = order.alipay.clone();
    Ok(Trade { alipay, ..existing_or_new(context, order)? })
}

/// The trade that already has this order's number, or else `order`. An unpaid trade with another
/// amount or subject is an error.
fn existing_or_new(context: &Context, order: Trade) -> Result<Trade, Failure> {
    let key = TradeKey::OutTradeNo(&order.out_trade_no);
    let Some(earlier) = context.books.trades.find(Channel::Alipay, order.owner(), key) else {
        return Ok(order);
    };
    let differs = earlier.amount != order.amount || earlier.subject != order.subject;
    if differs && earlier.state == State::Waiting {
        return Err(Failure::business("ACQ.CONTEXT_INCONSISTENT", "交易信息被篡改"));
    }
    Ok(earlier)
}

fn require_unpaid(trade: Trade) -> Result<Trade, Failure> {
    match trade.state {
        State::Waiting => Ok(trade),
        State::Paid { .. } if trade.refundable() > 0 => {
            Err(Failure::business("ACQ.TRADE_HAS_SUCCESS", "交易已被支付"))
        }
        _ => Err(Failure::business("ACQ.TRADE_HAS_CLOSE", "交易已经关闭")),
    }
}

fn read_order(context: &Context, call: &Call, scene: Scene) -> Result<Trade, Failure> {
    let (fields, common) = (call.fields(), Fields::new(&call.common));
    provider::check_order(call)?;
    let products: &[&str] = match scene {
        // A widely used SDK sends the second spelling.
        Scene::MobileWeb => &["QUICK_WAP_WAY", "QUICK_WAP_PAY"],
        Scene::DesktopWeb => &["FAST_INSTANT_TRADE_PAY"],
        Scene::App => &["QUICK_MSECURITY_PAY"],
        Scene::InWallet => &["JSAPI_PAY"],
        _ => &["FACE_TO_FACE_PAYMENT", "QR_CODE_OFFLINE"],
    };
    let product = fields.one_of("product_code", products)?;
    if matches!(scene, Scene::DesktopWeb | Scene::InWallet) {
        fields.require("product_code", product)?;
    }
    Ok(Trade {
        out_trade_no: fields.number("out_trade_no", 1..=64, "_")?.to_owned(),
        amount: call.fen("total_amount")?,
        subject: fields.text("subject", Max::Chars(256))?.to_owned(),
        passback: fields.optional_string("passback_params", Max::Chars(512))?,
        notify_url: common.url("notify_url", 256)?,
        closes_ms: closing_time(context.now_ms, &fields, scene)?,
        mode: call.mode,
        alipay: AlipayDetails {
            in_gbk: call.in_gbk,
            body: fields.optional_string("body", Max::Chars(128))?,
            return_url: common.url("return_url", 256)?,
            quit_url: fields.url("quit_url", 400)?,
        },
        ..context.new_trade(Channel::Alipay, call.seller.owner(), scene)
    })
}

fn closing_time(now_ms: i64, fields: &Fields, scene: Scene) -> Result<i64, Failure> {
    let is_face_to_face = matches!(scene, Scene::Qr | Scene::Barcode);
    let absolute = fields.parsed("time_expire", "yyyy-MM-dd HH:mm:ss", |time| {
        beijing::parse(time, PLAIN).or_else(|| beijing::parse(time, "%Y-%m-%d %H:%M"))
    })?;
    let relative = fields.parsed("timeout_express", "from 1m to 15d, or 1c", |span| {
        parse_timeout_express(now_ms, span)
    })?;
    let Some(at_ms) = absolute else {
        let default_ms = if is_face_to_face { 3 * HOUR_MS } else { MAX_LIFETIME_MS };
        return Ok(relative.unwrap_or(now_ms + default_ms));
    };
    if at_ms <= now_ms {
        return Err(Failure::business("ACQ.NOW_TIME_AFTER_EXPIRE_TIME_ERROR", "订单已超时"));
    }
    // A link is read when the payer opens it, which may be less than a minute before it expires.
    let least_ms = if is_face_to_face { MIN_LIFETIME_MS } else { 0 };
    if !(least_ms..=MAX_LIFETIME_MS).contains(&(at_ms - now_ms)) {
        return Err(fields.invalid("time_expire", "must be 1 minute to 15 days ahead").into());
    }
    Ok(at_ms)
}

fn parse_timeout_express(now_ms: i64, span: &str) -> Option<i64> {
    let (count, unit) = span.split_at_checked(span.len().checked_sub(1)?)?;
    let unit_ms = match unit {
        "m" => MINUTE_MS,
        "h" => HOUR_MS,
        "d" => DAY_MS,
        "c" if count == "1" => return Some(beijing::day_start_ms(beijing::day(now_ms) + 1)),
        _ => return None,
    };
    let span_ms = count.parse::<i64>().ok().filter(|_| is_digits(count))?.checked_mul(unit_ms)?;
    (MINUTE_MS..=MAX_LIFETIME_MS).contains(&span_ms).then(|| now_ms + span_ms)
}
