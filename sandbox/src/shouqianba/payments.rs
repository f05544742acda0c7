//! Shouqianba's barcode payments, pre-orders and query.

use serde_json::{Value, json};

use super::call::{Caller, Outcome, result};
use super::failure::Failure;
use super::in_doubt;
use super::order_fields::{ALIPAY, WECHAT, describe, wallet_trade_no};
use crate::barcode;
use crate::beijing::{MINUTE_MS, SECOND_MS};
use crate::books::{
    Channel, Closure, Decline, Doubt, Scene, SiteKind, State, Till, Trade, TradeKey,
};
use crate::context::Desk;
use crate::wire;
use crate::wire::fields::{Fields, Invalid, Max};

const ORDER_LIFETIME_MS: i64 = 4 * MINUTE_MS;

pub(super) fn pay(desk: &mut Desk, caller: &Caller, fields: &Fields) -> Outcome {
    let barcode = fields.text("dynamic_id", Max::Bytes(32))?;
    let detected = if barcode::wallet(barcode) == Some(Channel::Alipay) { ALIPAY } else { WECHAT };
    let payway = payway(fields)?.unwrap_or(detected);
    let mut trade = read_order(desk, caller, fields, Scene::Barcode, payway)?;
    if in_doubt::strikes(desk) {
        return in_doubt::raise(desk, trade, Doubt::Payment, "PAY_FAIL_ERROR");
    }
    let wallet = if payway == WECHAT { Channel::Wechat } else { Channel::Alipay };
    barcode::charge(desk, &mut trade, barcode, wallet);
    let (code, message) = match trade.state {
        State::Paid { .. } => return result("PAY_SUCCESS", describe(&trade)),
        State::Waiting => return result("PAY_IN_PROGRESS", describe(&trade)),
        State::Closed { why: Closure::Declined(Decline::InsufficientFunds), .. } => {
            ("INSUFFICIENT_FUND", "账户金额不足")
        }
        State::Closed { why: Closure::Declined(Decline::Expired), .. } => {
            ("EXPIRED_BARCODE", "过期的支付条码")
        }
        State::Closed { .. } => ("INVALID_BARCODE", "条码错误"),
    };
    let error = json!({ "error_code": code, "error_message": message });
    Ok(wire::merge([result("PAY_FAIL", describe(&trade))?, error]))
}

pub(super) fn precreate(desk: &mut Desk, caller: &Caller, fields: &Fields) -> Outcome {
    let payway = fields.require("payway", payway(fields)?)?;
    let is_wap = fields.one_of("sub_payway", &["2", "3"])? == Some("3");
    let payer = fields.optional_string("payer_uid", Max::Chars(64))?;
    if is_wap && payway == WECHAT {
        fields.require("payer_uid", payer.as_ref())?;
    }
    let scene = if is_wap { Scene::InWallet } else { Scene::Qr };
    let mut trade = Trade { payer, ..read_order(desk, caller, fields, scene, payway)? };
    if in_doubt::strikes(desk) {
        return in_doubt::raise(desk, trade, Doubt::Payment, "PRECREATE_FAIL_ERROR");
    }
    let token = desk.handle_token(&trade);
    let handle = match (is_wap, payway) {
        (false, WECHAT) => format!("weixin://wxpay/bizpayurl?pr={token}"),
        (false, _) => format!("https://qr.alipay.com/bax{token}"),
        (true, WECHAT) => format!("wx{token}"),
        (true, _) => wallet_trade_no(&trade),
    };
    let launch = match is_wap {
        true => json!({ "wap_pay_request": launch(desk, caller, payway, &handle).to_string() }),
        false => json!({ "qr_code": handle }),
    };
    trade.issue_handle(handle, trade.closes_ms);
    desk.books.save(&trade);
    result("PRECREATE_SUCCESS", wire::merge([describe(&trade), launch]))
}

/// What a page inside the wallet passes to the wallet's bridge.
fn launch(desk: &Desk, caller: &Caller, payway: &str, handle: &str) -> Value {
    if payway != WECHAT {
        return json!({ "tradeNO": handle });
    }
    json!({
        "appId": caller.account.wechat_app_id,
        "timeStamp": (desk.now_ms / SECOND_MS).to_string(),
        "nonceStr": desk.random_hex::<16>(),
        "package": format!("prepay_id={handle}"),
        "signType": "MD5",
        "paySign": desk.random_hex::<16>().to_uppercase(),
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
    desk: &Desk,
    caller: &Caller,
    fields: &Fields,
    scene: Scene,
    payway: &str,
) -> Result<Trade, Failure> {
    fields.optional_text("description", Max::Chars(256))?;
    check_extended(fields)?;
    for (given, partner) in [("longitude", "latitude"), ("latitude", "longitude")] {
        if fields.optional_text(given, Max::Bytes(32))?.is_some() {
            fields.require(partner, fields.get(partner))?;
        }
    }
    let store_id = caller.site.terminal.as_ref().map(|terminal| terminal.store_id);
    let trade = Trade {
        out_trade_no: fields.text("client_sn", Max::Bytes(32))?.to_owned(),
        amount: fields.fen_digits("total_amount")?,
        subject: fields.text("subject", Max::Chars(64))?.to_owned(),
        echo: fields.optional_string("reflect", Max::Chars(64))?,
        notify_url: fields.url("notify_url", 128)?,
        closes_ms: desk.now_ms + ORDER_LIFETIME_MS,
        till: Till {
            terminal_sn: SiteKind::Terminal.sn(caller.site.id),
            store_sn: SiteKind::Store.sn(store_id.unwrap_or_default()),
            operator: fields.text("operator", Max::Chars(32))?.to_owned(),
            payway: payway.to_owned(),
            doubt: None,
        },
        ..desk.draft(Channel::Shouqianba, &caller.account, scene)
    };
    let key = TradeKey::Merchants(&trade.out_trade_no);
    match desk.books.trades.find(Channel::Shouqianba, &trade.merchant, key) {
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

pub(super) fn find(desk: &Desk, caller: &Caller, fields: &Fields) -> Result<Trade, Failure> {
    let key = TradeKey::read(fields, "sn", "client_sn")?;
    let trade = desk.books.trades.find(Channel::Shouqianba, &caller.account.name, key);
    trade.ok_or_else(|| Failure::business("UPAY_ORDER_NOT_EXISTS", "订单不存在"))
}

pub(super) fn query(desk: &mut Desk, caller: &Caller, fields: &Fields) -> Outcome {
    let number = fields.optional_text("refund_request_no", Max::Bytes(20))?;
    let trade = find(desk, caller, fields)?;
    let asked_for = number.and_then(|number| trade.refund(number));
    let client_tsn = asked_for.and_then(|(_, refund)| refund.client_tsn.as_ref());
    result("SUCCESS", wire::merge([describe(&trade), json!({ "client_tsn": client_tsn })]))
}

pub(super) fn query_showing(
    desk: &Desk,
    caller: &Caller,
    fields: &Fields,
    status: Value,
) -> Outcome {
    result("SUCCESS", wire::merge([describe(&find(desk, caller, fields)?), status]))
}
