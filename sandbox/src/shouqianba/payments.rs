//! Shouqianba's barcode payments, pre-orders and query.

use serde_json::{Value, json};

use super::call::{Caller, Outcome, result};
use super::failure::Failure;
use super::in_doubt;
use super::order_fields::{ALIPAY, WECHAT, describe, wallet_trade_no};
use crate::beijing::{MINUTE_MS, SECOND_MS};
use crate::books::{
    Channel, CloseReason, Decline, InDoubt, Owner, Scene, ShouqianbaDetails, SiteKind, State,
    Trade, TradeKey,
};
use crate::context::Context;
use crate::wire::fields::{Fields, Invalid, Max};
use crate::{barcode, wire};

const ORDER_LIFETIME_MS: i64 = 4 * MINUTE_MS;

pub(super) fn pay(context: &mut Context, caller: &Caller, fields: &Fields) -> Outcome {
    let barcode = fields.text("dynamic_id", Max::Bytes(32))?;
    let detected = if barcode::wallet(barcode) == Some(Channel::Alipay) { ALIPAY } else { WECHAT };
    let payway = payway(fields)?.unwrap_or(detected);
    let mut trade = read_order(context, caller, fields, Scene::Barcode, payway)?;
    if in_doubt::is_injected(context) {
        return in_doubt::leave_in_doubt(context, trade, InDoubt::Payment, "PAY_FAIL_ERROR");
    }
    let wallet = if payway == WECHAT { Channel::Wechat } else { Channel::Alipay };
    barcode::charge(context, &mut trade, barcode, wallet);
    let (code, message) = match trade.state {
        State::Paid { .. } => return result("PAY_SUCCESS", describe(&trade)),
        State::Waiting => return result("PAY_IN_PROGRESS", describe(&trade)),
        State::Closed { reason: CloseReason::Declined(Decline::InsufficientFunds), .. } => {
            ("INSUFFICIENT_FUND", "账户金额不足")
        }
        State::Closed { reason: CloseReason::Declined(Decline::Expired), .. } => {
            ("EXPIRED_BARCODE", "过期的支付条码")
        }
        State::Closed { .. } => ("INVALID_BARCODE", "条码错误"),
    };
    let error = json!({ "error_code": code, "error_message": message });
    Ok(wire::merge([result("PAY_FAIL", describe(&trade))?, error]))
}

pub(super) fn precreate(context: &mut Context, caller: &Caller, fields: &Fields) -> Outcome {
    let payway = fields.require("payway", payway(fields)?)?;
    let is_wap = fields.one_of("sub_payway", &["2", "3"])? == Some("3");
    let payer = fields.optional_string("payer_uid", Max::Chars(64))?;
    if is_wap && payway == WECHAT {
        fields.require("payer_uid", payer.as_ref())?;
    }
    let scene = if is_wap { Scene::InWallet } else { Scene::Qr };
    let mut trade = Trade { payer, ..read_order(context, caller, fields, scene, payway)? };
    if in_doubt::is_injected(context) {
        return in_doubt::leave_in_doubt(context, trade, InDoubt::Payment, "PRECREATE_FAIL_ERROR");
    }
    let token = context.new_handle_suffix(&trade);
    let handle = match (is_wap, payway) {
        (false, WECHAT) => format!("weixin://wxpay/bizpayurl?pr={token}"),
        (false, _) => format!("https://qr.alipay.com/bax{token}"),
        (true, WECHAT) => format!("wx{token}"),
        (true, _) => wallet_trade_no(&trade),
    };
    let launch = match is_wap {
        true => json!({ "wap_pay_request": launch(context, caller, payway, &handle).to_string() }),
        false => json!({ "qr_code": handle }),
    };
    trade.issue_handle(handle, trade.closes_ms);
    context.books.save(&trade);
    result("PRECREATE_SUCCESS", wire::merge([describe(&trade), launch]))
}

/// The parameters that a page inside the wallet passes to the wallet's JavaScript bridge.
fn launch(context: &Context, caller: &Caller, payway: &str, handle: &str) -> Value {
    if payway != WECHAT {
        return json!({ "tradeNO": handle });
    }
    json!({
        "appId": caller.account.wechat_app_id,
        "timeStamp": (context.now_ms / SECOND_MS).to_string(),
        "nonceStr": context.random_hex::<16>(),
        "package": format!("prepay_id={handle}"),
        "signType": "MD5",
        "paySign": context.random_hex::<16>().to_uppercase(),
    })
}

fn payway<'a>(fields: &Fields<'a>) -> Result<Option<&'a str>, Failure> {
    match fields.optional_text("payway", Max::Bytes(2))? {
        None | Some("0") => Ok(None),
        Some(payway @ (ALIPAY | "2" | WECHAT)) => Ok(Some(payway)),
        Some(_) => Err(Failure::declined("UNEXPECTED_PROVIDER_ERROR", "不认识的支付通道")),
    }
}

fn read_order(
    context: &Context,
    caller: &Caller,
    fields: &Fields,
    scene: Scene,
    payway: &str,
) -> Result<Trade, Failure> {
    fields.optional_text("description", Max::Chars(256))?;
    check_extended(fields)?;
    for (given, other_coordinate) in [("longitude", "latitude"), ("latitude", "longitude")] {
        if fields.optional_text(given, Max::Bytes(32))?.is_some() {
            fields.require(other_coordinate, fields.get(other_coordinate))?;
        }
    }
    let store_id = caller.site.terminal.as_ref().map(|terminal| terminal.store_id);
    let trade = Trade {
        out_trade_no: fields.text("client_sn", Max::Bytes(32))?.to_owned(),
        amount: fields.fen_digits("total_amount")?,
        subject: fields.text("subject", Max::Chars(64))?.to_owned(),
        passback: fields.optional_string("reflect", Max::Chars(64))?,
        notify_url: fields.url("notify_url", 128)?,
        closes_ms: context.now_ms + ORDER_LIFETIME_MS,
        shouqianba: ShouqianbaDetails {
            terminal_sn: SiteKind::Terminal.sn(caller.site.id),
            store_sn: SiteKind::Store.sn(store_id.unwrap_or_default()),
            operator: fields.text("operator", Max::Chars(32))?.to_owned(),
            payway: payway.to_owned(),
            in_doubt: None,
        },
        ..context.new_trade(Channel::Shouqianba, Owner::direct(&caller.account.name), scene)
    };
    let key = TradeKey::OutTradeNo(&trade.out_trade_no);
    match context.books.trades.find(Channel::Shouqianba, trade.owner(), key) {
        Some(_) => Err(Failure::client_sn_conflict()),
        None => Ok(trade),
    }
}

pub(super) fn check_extended(fields: &Fields) -> Result<(), Invalid> {
    fields.object("extended")?;
    let Some(Value::Object(extended)) = fields.get("extended") else { return Ok(()) };
    let length = |value: &Value| value.as_str().map_or_else(|| value.to_string().len(), str::len);
    if extended.len() > 24 || extended.iter().any(|(key, v)| key.len() > 64 || length(v) > 256) {
        return Err(fields.invalid("extended", "takes 24 keys of 64 bytes with values of 256"));
    }
    Ok(())
}

pub(super) fn find(context: &Context, caller: &Caller, fields: &Fields) -> Result<Trade, Failure> {
    let key = TradeKey::read(fields, "sn", "client_sn")?;
    let trade =
        context.books.trades.find(Channel::Shouqianba, Owner::direct(&caller.account.name), key);
    trade.ok_or_else(|| Failure::business("UPAY_ORDER_NOT_EXISTS", "订单不存在"))
}

pub(super) fn query(context: &mut Context, caller: &Caller, fields: &Fields) -> Outcome {
    let number = fields.optional_text("refund_request_no", Max::Bytes(20))?;
    let trade = find(context, caller, fields)?;
    let asked_for = number.and_then(|number| trade.refund(number));
    let client_tsn = asked_for.and_then(|(_, refund)| refund.client_tsn.as_ref());
    result("SUCCESS", wire::merge([describe(&trade), json!({ "client_tsn": client_tsn })]))
}

pub(super) fn query_with_status(
    context: &Context,
    caller: &Caller,
    fields: &Fields,
    status: Value,
) -> Outcome {
    result("SUCCESS", wire::merge([describe(&find(context, caller, fields)?), status]))
}
