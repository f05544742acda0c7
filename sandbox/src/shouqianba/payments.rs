//! Shouqianba's barcode payments, pre-orders and query.

use serde_json::{Value, json};

use super::{Caller, Failure, Outcome, doubts, result};
use crate::barcode::{self, Decline};
use crate::beijing::{MINUTE_MS, SECOND_MS};
use crate::books::{Channel, Closure, Doubt, Scene, SiteKind, State, Till, Trade, TradeKey};
use crate::desk::Desk;
use crate::fields::{Fields, Invalid, Max};
use crate::wire;

const ORDER_LIFETIME_MS: i64 = 4 * MINUTE_MS;
const ALIPAY: &str = "1";
const WECHAT: &str = "3";

pub(super) fn pay(desk: &mut Desk, caller: &Caller, fields: &Fields) -> Outcome {
    let barcode = fields.text("dynamic_id", Max::Bytes(32))?;
    let detected = if barcode::wallet(barcode) == Some(Channel::Alipay) { ALIPAY } else { WECHAT };
    let payway = payway(fields)?.unwrap_or(detected);
    let mut trade = read_order(desk, caller, fields, Scene::Barcode, payway)?;
    if doubts::strikes(desk) {
        return doubts::raise(desk, trade, Doubt::Payment, "PAY_FAIL_ERROR");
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
    if doubts::strikes(desk) {
        return doubts::raise(desk, trade, Doubt::Payment, "PRECREATE_FAIL_ERROR");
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

fn wallet_trade_no(trade: &Trade) -> String {
    format!("100610100000{}", trade.transaction_id())
}

/// `order_status`, the `status` of the latest operation, and when that operation ended.
fn progress(trade: &Trade) -> (&'static str, &'static str, Option<i64>) {
    if let Some((order_status, status)) = doubts::statuses(trade) {
        return (order_status, status, None);
    }
    match (trade.state, trade.refunds.last()) {
        (State::Waiting, _) => ("CREATED", "IN_PROG", None),
        (State::Closed { at_ms, why: Closure::ByMerchant }, _) => {
            ("CANCELED", "SUCCESS", Some(at_ms))
        }
        (State::Closed { at_ms, .. }, _) => ("PAY_CANCELED", "FAIL_CANCELED", Some(at_ms)),
        _ if trade.reversed_ms.is_some() => ("CANCELED", "SUCCESS", trade.reversed_ms),
        (State::Paid { at_ms }, None) => ("PAID", "SUCCESS", Some(at_ms)),
        (_, Some(last)) if trade.refundable() == 0 => ("REFUNDED", "SUCCESS", Some(last.ends_ms)),
        (_, Some(last)) => ("PARTIAL_REFUNDED", "SUCCESS", Some(last.ends_ms)),
    }
}

pub(super) fn describe(trade: &Trade) -> Value {
    let (order_status, status, finish_ms) = progress(trade);
    let finish_time = finish_ms.map(|at_ms| at_ms.to_string());
    let last_refund = doubts::latest_refund(trade).or(trade.refunds.last());
    let last_tsn = last_refund.and_then(|refund| refund.client_tsn.as_ref());
    let order = json!({
        "sn": trade.transaction_id(),
        "client_sn": trade.out_trade_no,
        "client_tsn": last_tsn.unwrap_or(&trade.out_trade_no),
        "status": status,
        "order_status": order_status,
        "payway": trade.till.payway,
        "sub_payway": match trade.scene { Scene::Barcode => "1", Scene::Qr => "2", _ => "3" },
        "total_amount": trade.amount.to_string(),
        "net_amount": trade.refundable().to_string(),
        "subject": trade.subject,
        "operator": trade.till.operator,
        "store_sn": trade.till.store_sn,
        "reflect": trade.echo,
        "ctime": trade.created_ms.to_string(),
        "finish_time": finish_time,
    });
    let payment = trade.paid_ms().map(|_| {
        let wallet = if trade.till.payway == WECHAT { "WALLET_WEIXIN" } else { "WALLET_ALIPAY" };
        let sources = [(wallet, trade.amount - trade.coupon), ("DISCOUNT_CHANNEL", trade.coupon)];
        let sources = sources.into_iter().filter(|(_, fen)| *fen > 0);
        let list =
            sources.map(|(kind, fen)| json!({ "type": kind, "amount_total": fen.to_string() }));
        json!({
            "trade_no": wallet_trade_no(trade),
            "payer_uid": trade.payer.as_deref().unwrap_or("sandbox-payer"),
            "payer_login": "138****0000",
            "channel_finish_time": finish_time,
            "payment_list": list.collect::<Value>(),
        })
    });
    wire::merge([order, payment.unwrap_or_default()])
}
