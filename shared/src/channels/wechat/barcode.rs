//! Version 2's messages about barcode payments: charge, query and reverse.

use super::payments::{MAX_SUBJECT_BYTES, read_state};
use super::v2::{Call, Reply};
use crate::channels::wire::{
    barcode_deadline, expect_same, fit_subject, lacking, refused, unknown,
};
use crate::model::{ChannelError, Outcome, Receipt, RefusalKind, Trade, TradeState};
use crate::money::Fen;
use crate::time::Timestamp;

const TIME_PATTERN: &str = "%Y%m%d%H%M%S";
/// WeChat wants the till's address, but takes any.
const UNKNOWN_TILL_IP: &str = "127.0.0.1";

pub(super) fn charge(trade: &Trade, barcode: &str) -> Call {
    let ip = trade.context.payer_ip.as_deref().unwrap_or(UNKNOWN_TILL_IP);
    let fields = vec![
        // With an ampersand, the signed string could be read as having a further field.
        ("body", fit_subject(&trade.subject.replace('&', "＆"), MAX_SUBJECT_BYTES)),
        ("out_trade_no", trade.number.to_string()),
        ("total_fee", trade.amount.to_string()),
        ("spbill_create_ip", ip.to_owned()),
        ("auth_code", barcode.to_owned()),
        ("time_expire", barcode_deadline(trade).format(TIME_PATTERN)),
    ];
    Call { path: "/pay/micropay", fields }
}

pub(super) fn read_charge(trade: &Trade, reply: &Reply) -> Outcome<TradeState> {
    match error_code(reply) {
        None => {
            expect_same("out_trade_no", reply.get("out_trade_no"), trade.number.as_str())?;
            expect_same("trade_type", reply.get("trade_type"), "MICROPAY")?;
            receipt(reply).map(TradeState::Paid)
        }
        Some("USERPAYING") => Ok(TradeState::Waiting),
        Some(code) => Err(error(code, reply)),
    }
}

pub(super) fn query(number: &str) -> Call {
    Call { path: "/pay/orderquery", fields: vec![("out_trade_no", number.to_owned())] }
}

pub(super) fn read_query(number: &str, reply: &Reply) -> Outcome<TradeState> {
    match error_code(reply) {
        None => {
            expect_same("out_trade_no", reply.get("out_trade_no"), number)?;
            let state = reply.get("trade_state").ok_or_else(|| lacking("trade_state"))?;
            read_state(state, reply.get("trade_state_desc"), || receipt(reply))
        }
        Some("ORDERNOTEXIST") => Ok(TradeState::Absent),
        Some(code) => Err(error(code, reply)),
    }
}

pub(super) fn reverse(trade: &Trade) -> Call {
    Call { path: "/secapi/pay/reverse", ..query(trade.number.as_str()) }
}

pub(super) fn read_reverse(reply: &Reply) -> Outcome<TradeState> {
    match (error_code(reply), reply.get("recall")) {
        (_, Some("Y")) => Err(unknown("WeChat asks for the reversal to be sent again")),
        (None, Some("N")) | (Some("ORDERREVERSED" | "ORDERCLOSED"), _) => {
            Ok(TradeState::Closed(None))
        }
        (None, _) => Err(lacking("recall")),
        (Some("ORDERNOTEXIST"), _) => Ok(TradeState::Absent),
        (Some(code), _) => Err(error(code, reply)),
    }
}

fn receipt(reply: &Reply) -> Outcome<Receipt> {
    let fen = |name| reply.get(name).and_then(|text| Fen::parse(text).ok());
    let transaction_id = reply.get("transaction_id").ok_or_else(|| lacking("transaction_id"))?;
    Ok(Receipt {
        transaction_id: transaction_id.to_owned(),
        total: fen("total_fee").ok_or_else(|| lacking("total_fee"))?,
        cash: fen("cash_fee"),
        settled: fen("settlement_total_fee"),
        payer_id: reply.get("openid").map(str::to_owned),
        paid_at: reply.get("time_end").and_then(|text| Timestamp::parse(text, TIME_PATTERN)),
        ..Receipt::default()
    })
}

/// `None` if the call succeeded.
fn error_code(reply: &Reply) -> Option<&str> {
    (reply.get("result_code") != Some("SUCCESS")).then(|| reply.get("err_code").unwrap_or_default())
}

fn error(code: &str, reply: &Reply) -> ChannelError {
    const OTHER_REFUSALS: [&str; 12] = [
        "NOTSUPORTCARD",
        "BUYER_MISMATCH",
        "TRADE_ERROR",
        "ORDERCLOSED",
        "ORDERREVERSED",
        "INVALID_REQUEST",
        "PARAM_ERROR",
        "LACK_PARAMS",
        "XML_FORMAT_ERROR",
        "NOT_UTF8",
        "REQUIRE_POST_METHOD",
        "REVERSE_EXPIRE",
    ];
    let message = reply.get("err_code_des").unwrap_or_default();
    let kind = match code {
        "AUTHCODEEXPIRE" => RefusalKind::ExpiredBarcode,
        "AUTH_CODE_ERROR" | "AUTH_CODE_INVALID" => RefusalKind::InvalidBarcode,
        "NOTENOUGH" => RefusalKind::InsufficientFunds,
        "NOAUTH"
        | "SIGNERROR"
        | "APPID_NOT_EXIST"
        | "MCHID_NOT_EXIST"
        | "APPID_MCHID_NOT_MATCH" => RefusalKind::Credentials,
        _ if OTHER_REFUSALS.contains(&code) => RefusalKind::Other,
        _ => return unknown(format!("{code} {message}")),
    };
    refused(kind, code, message)
}
