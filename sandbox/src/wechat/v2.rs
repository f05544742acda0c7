//! Barcode payments on WeChat Pay v2: micropay, orderquery and reverse.

use std::net::IpAddr;
use std::sync::Arc;

use http::StatusCode;
use serde_json::{Value, json};

use super::orders::{self, ORDER_LIFETIME_MS};
use super::partner::{self, Refusal};
use super::validation::check_values;
use super::{report, xml};
use crate::barcode;
use crate::beijing::{self, COMPACT, MINUTE_MS};
use crate::books::accounts::Account;
use crate::books::faults::{Fault, InjectedError, Operation};
use crate::books::{Channel, CloseReason, Decline, Scene, Seller, State, Trade, TradeKey};
use crate::context::Context;
use crate::wire::fields::{Fields, Invalid, Max};
use crate::wire::{self, Request, Response};

/// `err_code` and `err_code_des`.
struct Failure(String, String);

fn fail<T>(code: &'static str, description: &str) -> Result<T, Failure> {
    Err(Failure(code.to_owned(), description.to_owned()))
}

impl From<Invalid> for Failure {
    fn from(invalid: Invalid) -> Failure {
        Failure("PARAM_ERROR".to_owned(), invalid.to_string())
    }
}

impl From<Refusal> for Failure {
    fn from(Refusal { code, message }: Refusal) -> Failure {
        // On v2 this code has no underscore.
        let code = if code == "NO_AUTH" { "NOAUTH" } else { code };
        Failure(code.to_owned(), message.to_owned())
    }
}

impl InjectedError for Failure {
    const CHANNEL: Channel = Channel::Wechat;

    fn refused(_: Operation) -> Failure {
        Failure("PARAM_ERROR".to_owned(), "参数错误".to_owned())
    }

    fn system_error() -> Failure {
        Failure("SYSTEMERROR".to_owned(), "系统超时".to_owned())
    }

    fn from_code(_: Operation, code: &str) -> Failure {
        Failure(code.to_owned(), "业务处理失败".to_owned())
    }

    fn low_balance() -> Failure {
        Failure("NOTENOUGH".to_owned(), "余额不足".to_owned())
    }
}

type Handler = fn(&mut Context, &Seller, &Fields) -> Result<Value, Failure>;

pub(crate) fn serve(context: &mut Context, request: &Request) -> Option<Response> {
    let reply = |message| wire::reply(StatusCode::OK, "text/plain", xml::render(&message));
    let (account, message) = match authenticate(context, request) {
        Ok(authenticated) => authenticated,
        Err(reason) => return Some(reply(json!({ "return_code": "FAIL", "return_msg": reason }))),
    };
    let (operation, handler): (_, Handler) = match request.uri().path() {
        "/pay/micropay" => (Operation::Create, micropay),
        "/pay/orderquery" => (Operation::Query, query),
        _ => (Operation::Close, reverse),
    };
    let fields = Fields::new(&message);
    let outcome = context.run_operation(operation, |context| {
        check_values("", &message)?;
        fields.text("nonce_str", Max::Bytes(32))?;
        handler(context, &read_seller(context, &account, &fields)?, &fields)
    })?;
    let outcome = match outcome {
        // WeChat reports `PAYERROR` as a trade's state, never as an error of the query.
        Err(Failure(code, _)) if code == "PAYERROR" && operation == Operation::Query => {
            read_seller(context, &account, &fields)
                .and_then(|seller| fail_payment(context, &seller, &fields))
        }
        outcome => outcome,
    };
    let must_recall =
        matches!(&outcome, Err(Failure(code, _)) if code == "SYSTEMERROR" || code == "USERPAYING");
    let envelope = json!({
        "return_code": "SUCCESS",
        "return_msg": "OK",
        "result_code": if outcome.is_ok() { "SUCCESS" } else { "FAIL" },
        "appid": account.wechat_app_id,
        "mch_id": account.mch_id,
        "sub_appid": fields.get("sub_appid"),
        "sub_mch_id": fields.get("sub_mch_id"),
        "nonce_str": context.random_hex::<8>(),
        "recall": (operation == Operation::Close).then_some(if must_recall { "Y" } else { "N" }),
    });
    let content = outcome.unwrap_or_else(
        |Failure(code, description)| json!({ "err_code": code, "err_code_des": description }),
    );
    let merchant_field = if fields.get("sub_mch_id").is_some() { "sub_mch_id" } else { "mch_id" };
    let other = (context.fault == Some(Fault::OtherMerchant)).then_some(partner::OTHER_MCH_ID);
    let unsigned = wire::merge([envelope, content, json!({ merchant_field: other })]);
    let key = if context.must_sign_badly() { "another key" } else { &account.api_v2_key };
    let sign = xml::signature(&unsigned, key, uses_hmac(&message));
    Some(reply(wire::merge([unsigned, json!({ "sign": sign })])))
}

fn uses_hmac(message: &Value) -> bool {
    wire::text(message, "sign_type") == "HMAC-SHA256"
}

fn authenticate(
    context: &Context,
    request: &Request,
) -> Result<(Arc<Account>, Value), &'static str> {
    if request.method() != "POST" {
        return Err("请使用post方法");
    }
    let text = str::from_utf8(request.body()).map_err(|_| "请使用UTF-8编码")?;
    let message = xml::parse(text).ok_or("XML格式错误")?;
    let mch_id = wire::text(&message, "mch_id");
    let account = context.books.account_with(|account| &account.mch_id, mch_id);
    let account = account.ok_or("商户号mch_id不存在")?;
    if !matches!(wire::text(&message, "sign_type"), "" | "MD5" | "HMAC-SHA256") {
        return Err("sign_type不合法");
    }
    let expected = xml::signature(&message, &account.api_v2_key, uses_hmac(&message));
    if wire::text(&message, "sign") != expected {
        return Err("签名错误");
    }
    if context.books.providers.is_provider(&account.name)
        && wire::text(&message, "sub_mch_id").is_empty()
    {
        return Err(partner::NO_SUB_MERCHANT.message);
    }
    Ok((account, message))
}

fn read_seller(
    context: &Context,
    account: &Arc<Account>,
    fields: &Fields,
) -> Result<Seller, Failure> {
    let max = Max::Bytes(32);
    if fields.text("appid", max)? != account.wechat_app_id {
        return fail("APPID_MCHID_NOT_MATCH", "appid和mch_id不匹配");
    }
    let seller = partner::seller(context, account, fields.optional_text("sub_mch_id", max)?)?;
    let is_bound = |app_id| seller.provider.is_some() && seller.merchant.has_wechat_app(app_id);
    if !fields.optional_text("sub_appid", max)?.is_none_or(is_bound) {
        return fail("APPID_MCHID_NOT_MATCH", "sub_mch_id与sub_appid不匹配");
    }
    Ok(seller)
}

fn micropay(context: &mut Context, seller: &Seller, fields: &Fields) -> Result<Value, Failure> {
    let barcode = fields.text("auth_code", Max::Bytes(128))?;
    let ip = fields.parsed("spbill_create_ip", "an IP address", |ip| ip.parse::<IpAddr>().ok())?;
    fields.require("spbill_create_ip", ip)?;
    fields.optional_text("device_info", Max::Bytes(32))?;
    let expires_ms =
        fields.parsed("time_expire", "yyyyMMddHHmmss", |time| beijing::parse(time, COMPACT))?;
    let mut trade = Trade {
        out_trade_no: orders::out_trade_no(fields)?.to_owned(),
        amount: fields.fen_digits("total_fee")?,
        subject: fields.text("body", Max::Bytes(127))?.to_owned(),
        passback: fields.optional_string("attach", Max::Bytes(127))?,
        deadline_ms: expires_ms.map(|at_ms| at_ms.max(context.now_ms + MINUTE_MS)),
        closes_ms: context.now_ms + ORDER_LIFETIME_MS,
        sub_app_id: fields.optional_string("sub_appid", Max::Bytes(32))?,
        ..context.new_trade(Channel::Wechat, seller.owner(), Scene::Barcode)
    };
    let key = TradeKey::OutTradeNo(&trade.out_trade_no);
    if partner::check_number(context, seller.owner(), key).is_err() {
        return fail("OUT_TRADE_NO_USED", "商户订单号重复");
    }
    if let Some(earlier) = context.books.trades.find(Channel::Wechat, seller.owner(), key) {
        return match report::trade_state(&earlier) {
            ("SUCCESS" | "REFUND", _) => fail("ORDERPAID", "订单已支付"),
            ("REVOKED", description) => fail("ORDERREVERSED", description),
            ("CLOSED" | "PAYERROR", _) => fail("ORDERCLOSED", "订单已关闭"),
            (code, text) if barcode::was_used_for(&earlier, barcode) => fail(code, text),
            _ => fail("OUT_TRADE_NO_USED", "商户订单号重复"),
        };
    }
    barcode::charge(context, &mut trade, barcode, Channel::Wechat);
    match trade.state {
        State::Paid { .. } => Ok(describe(seller, &trade)),
        State::Waiting => fail("USERPAYING", "需要用户输入支付密码"),
        State::Closed { reason: CloseReason::Declined(Decline::InsufficientFunds), .. } => {
            Err(Failure::low_balance())
        }
        State::Closed { reason: CloseReason::Declined(Decline::Expired), .. } => {
            fail("AUTHCODEEXPIRE", "付款码已过期，请刷新后再试")
        }
        State::Closed { .. } => fail("AUTH_CODE_INVALID", "付款码无效，请重新扫码"),
    }
}

fn find(context: &Context, seller: &Seller, fields: &Fields) -> Result<Trade, Failure> {
    let key = TradeKey::read(fields, "transaction_id", "out_trade_no")?;
    partner::check_number(context, seller.owner(), key)?;
    let trade = context.books.trades.find(Channel::Wechat, seller.owner(), key);
    trade.map_or_else(|| fail("ORDERNOTEXIST", "订单不存在"), Ok)
}

fn query(context: &mut Context, seller: &Seller, fields: &Fields) -> Result<Value, Failure> {
    let trade = find(context, seller, fields)?;
    let (state, description) = report::trade_state(&trade);
    let state = json!({ "trade_state": state, "trade_state_desc": description });
    Ok(wire::merge([describe(seller, &trade), state]))
}

/// Declines a barcode payment that is waiting for the payer's password, then answers the query.
fn fail_payment(context: &mut Context, seller: &Seller, fields: &Fields) -> Result<Value, Failure> {
    let mut trade = find(context, seller, fields)?;
    if trade.scene == Scene::Barcode && trade.state == State::Waiting {
        trade.close(context.now_ms, CloseReason::Declined(Decline::InsufficientFunds));
        context.books.save(&trade);
    }
    query(context, seller, fields)
}

fn reverse(context: &mut Context, seller: &Seller, fields: &Fields) -> Result<Value, Failure> {
    let mut trade = find(context, seller, fields)?;
    match trade.state {
        _ if trade.scene != Scene::Barcode => return fail("TRADE_ERROR", "只能撤销付款码订单"),
        _ if trade.reversed_ms.is_some() => {}
        _ if context.now_ms - trade.created_ms > ORDER_LIFETIME_MS => {
            return fail("REVERSE_EXPIRE", "订单已超过7天，无法撤销");
        }
        State::Paid { .. } if trade.refundable() < trade.amount => {
            return fail("TRADE_ERROR", "订单已发生退款，无法撤销");
        }
        State::Paid { .. } => trade.reversed_ms = Some(context.now_ms),
        State::Waiting | State::Closed { .. } => {
            trade.close(context.now_ms, CloseReason::ByMerchant)
        }
    }
    context.books.save(&trade);
    Ok(json!({}))
}

fn describe(seller: &Seller, trade: &Trade) -> Value {
    let order = json!({
        "out_trade_no": trade.out_trade_no,
        "total_fee": trade.amount.to_string(),
        "attach": trade.passback.as_deref().unwrap_or_default(),
    });
    let Some(paid_ms) = trade.paid_ms() else { return order };
    let payment = json!({
        "transaction_id": trade.transaction_id(),
        "trade_type": report::trade_type(trade),
        "openid": report::openid(seller, trade),
        "sub_openid": report::sub_openid(trade),
        "is_subscribe": "N",
        "bank_type": "OTHERS",
        "fee_type": "CNY",
        "cash_fee": (trade.amount - trade.coupon).to_string(),
        "coupon_fee": (trade.coupon > 0).then(|| trade.coupon.to_string()),
        "time_end": beijing::format(paid_ms, COMPACT),
    });
    wire::merge([order, payment])
}
