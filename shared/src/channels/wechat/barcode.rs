//! Version 2's messages about barcode payments: charge, query and reverse.

use super::codes::{self, Meaning, Table};
use super::payments::{MAX_SUBJECT_BYTES, read_state};
use super::v2::{Call, Reply};
use crate::channels::wire::{
    barcode_deadline, clean_subject, expect_same, missing, refused, unknown,
};
use crate::model::{ChannelError, Outcome, Receipt, Trade, TradeState};
use crate::money::Fen;
use crate::time::Timestamp;

const TIME_PATTERN: &str = "%Y%m%d%H%M%S";
/// WeChat wants the till's address, but takes any.
const UNKNOWN_TILL_IP: &str = "127.0.0.1";

pub(super) fn charge(trade: &Trade, barcode: &str) -> Call {
    let ip = trade.context.payer_ip.as_deref().unwrap_or(UNKNOWN_TILL_IP);
    let fields = vec![
        // With `&a=b` in it, the signed string could be read as having a further field.
        ("body", clean_subject(&trade.subject.replace('=', "＝"), MAX_SUBJECT_BYTES)),
        ("out_trade_no", trade.number.to_string()),
        ("total_fee", trade.amount.to_string()),
        ("spbill_create_ip", ip.to_owned()),
        ("auth_code", barcode.to_owned()),
        ("time_expire", barcode_deadline(trade).format(TIME_PATTERN)),
    ];
    Call { path: "/pay/micropay", fields }
}

pub(super) fn read_charge(trade: &Trade, reply: &Reply) -> Outcome<TradeState> {
    match failure(reply, codes::MICROPAY) {
        None => {
            expect_same("out_trade_no", reply.get("out_trade_no"), trade.number.as_str())?;
            expect_same("trade_type", reply.get("trade_type"), "MICROPAY")?;
            receipt(reply).map(TradeState::Paid)
        }
        Some(Meaning::Waiting) => Ok(TradeState::Waiting),
        Some(meaning) => Err(error(meaning, reply)),
    }
}

pub(super) fn query(number: &str) -> Call {
    Call { path: "/pay/orderquery", fields: vec![("out_trade_no", number.to_owned())] }
}

pub(super) fn read_query(number: &str, reply: &Reply) -> Outcome<TradeState> {
    match failure(reply, codes::ORDERQUERY) {
        None => {
            expect_same("out_trade_no", reply.get("out_trade_no"), number)?;
            let state = reply.get("trade_state").ok_or_else(|| missing("trade_state"))?;
            read_state(state, reply.get("trade_state_desc"), || receipt(reply))
        }
        Some(Meaning::Absent) => Ok(TradeState::Absent),
        Some(meaning) => Err(error(meaning, reply)),
    }
}

pub(super) fn reverse(number: &str) -> Call {
    Call { path: "/secapi/pay/reverse", ..query(number) }
}

pub(super) enum Reversal {
    Done(TradeState),
    /// Refused for the state that the trade is in, which may be that it is reversed already.
    Declined(ChannelError),
}

pub(super) fn read_reverse(reply: &Reply) -> Outcome<Reversal> {
    match (failure(reply, codes::REVERSE), reply.get("recall")) {
        (Some(_), Some("Y")) => Err(error(Meaning::Later, reply)),
        (None, Some("Y")) => Err(unknown("WeChat asks for the reversal to be sent again")),
        (None, Some("N")) | (Some(Meaning::Closed), _) => {
            Ok(Reversal::Done(TradeState::Closed(None)))
        }
        (None, _) => Err(missing("recall")),
        (Some(Meaning::Absent), _) => Ok(Reversal::Done(TradeState::Absent)),
        (Some(Meaning::QueryFirst), _) => Ok(Reversal::Declined(error(codes::REFUSED, reply))),
        (Some(meaning), _) => Err(error(meaning, reply)),
    }
}

fn receipt(reply: &Reply) -> Outcome<Receipt> {
    let fen = |name| reply.get(name).and_then(|text| Fen::parse(text).ok());
    let transaction_id = reply.get("transaction_id").ok_or_else(|| missing("transaction_id"))?;
    Ok(Receipt {
        transaction_id: transaction_id.to_owned(),
        total: fen("total_fee").ok_or_else(|| missing("total_fee"))?,
        cash: fen("cash_fee"),
        settled: fen("settlement_total_fee"),
        payer_id: reply.get("sub_openid").or(reply.get("openid")).map(str::to_owned),
        paid_at: reply.get("time_end").and_then(|text| Timestamp::parse(text, TIME_PATTERN)),
        ..Receipt::default()
    })
}

/// `None` if the call succeeded.
fn failure(reply: &Reply, codes: Table) -> Option<Meaning> {
    let code = reply.get("err_code").unwrap_or_default();
    (reply.get("result_code") != Some("SUCCESS")).then(|| codes.meaning(code))
}

fn error(meaning: Meaning, reply: &Reply) -> ChannelError {
    let [code, message] = ["err_code", "err_code_des"].map(|it| reply.get(it).unwrap_or_default());
    match meaning {
        Meaning::Refused(kind) => refused(kind, code, message),
        _ => unknown(format!("{code} {message}")),
    }
}
