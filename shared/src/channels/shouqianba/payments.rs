//! Messages about payments: pay, precreate, query, cancel and revoke.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::reply::{Fields, Reply, doubt};
use crate::channels::wire::{clean_subject, clean_text, missing, not_sent, refused, unknown};
use crate::model::{Launch, Outcome, RefusalKind, Scene, Trade, TradeState};

// The documents do not say whether these count bytes or characters, and bytes fit both.
const MAX_SUBJECT_BYTES: usize = 64;
const MAX_OPERATOR_BYTES: usize = 32;

pub(super) fn operator(trade: &Trade) -> String {
    let till = trade.context.till.as_ref();
    till.and_then(|till| clean_text(&till.operator, MAX_OPERATOR_BYTES))
        .unwrap_or_else(|| "-".into())
}

fn sale(trade: &Trade) -> Value {
    let till = trade.context.till.as_ref();
    let mut fields = Value::Object(till.map(|till| till.extras.clone()).unwrap_or_default());
    fields["total_amount"] = json!(trade.amount.to_string());
    fields["subject"] = json!(clean_subject(&trade.subject, MAX_SUBJECT_BYTES));
    fields["operator"] = json!(operator(trade));
    fields["payway"] = json!(till.and_then(|till| till.payway.as_ref()));
    fields
}

/// Asks for no notification: a barcode payment is polled from start to end.
pub(super) fn pay(trade: &Trade, barcode: &str) -> Value {
    let mut fields = sale(trade);
    fields["dynamic_id"] = json!(barcode);
    fields
}

pub(super) fn read_charge(reply: &Reply) -> Outcome<TradeState> {
    match &*reply.result() {
        "PAY_SUCCESS" => reply.data().receipt().map(TradeState::Paid),
        "PAY_IN_PROGRESS" => Ok(TradeState::Waiting),
        _ => reply.data().doubt().map(TradeState::InDoubt).ok_or_else(|| reply.error()),
    }
}

pub(super) fn precreate(trade: &Trade, notify_url: Option<&str>) -> Outcome<Value> {
    let (sub_payway, payer_uid) = match &trade.scene {
        Scene::Qr => ("2", None),
        Scene::MobileWeb => ("3", None),
        Scene::InWallet { payer_id } => ("3", Some(payer_id)),
        Scene::App | Scene::DesktopWeb | Scene::Barcode => {
            return Err(not_sent("Shouqianba opens no trade in this scene"));
        }
    };
    let mut fields = sale(trade);
    fields["sub_payway"] = json!(sub_payway);
    fields["payer_uid"] = json!(payer_uid);
    fields["notify_url"] = json!(notify_url);
    Ok(fields)
}

pub(super) fn read_launch(trade: &Trade, reply: &Reply) -> Outcome<Launch> {
    if reply.result() != "PRECREATE_SUCCESS" {
        return Err(reply.error());
    }
    if trade.scene == Scene::Qr {
        return reply.data().require("qr_code").map(Launch::QrCode);
    }
    // The documents call `wap_pay_request` a string, and their example shows an object.
    let request = match &reply.data().0["wap_pay_request"] {
        Value::String(text) => serde_json::from_str(text).unwrap_or_default(),
        request => request.clone(),
    };
    let names = request.as_object().ok_or_else(|| missing("wap_pay_request"))?.keys();
    let parameters = names.map(|name| (name.clone(), Fields(&request).text(name)));
    Ok(Launch::Parameters(parameters.collect::<BTreeMap<_, _>>()))
}

pub(super) fn read_query(reply: &Reply) -> Outcome<TradeState> {
    if reply.finds_no_order() {
        return Ok(TradeState::Absent);
    }
    let order = reply.success()?;
    match &*order.require("order_status")? {
        _ if order.is_paid() => order.receipt().map(TradeState::Paid),
        "CREATED" => Ok(TradeState::Waiting),
        "PAY_CANCELED" | "CANCELED" => Ok(TradeState::Closed(None)),
        other => (order.doubt().map(TradeState::InDoubt))
            .ok_or_else(|| unknown(format!("{other} is the order's status"))),
    }
}

pub(super) fn read_cancel(reply: &Reply) -> Outcome<TradeState> {
    match (&*reply.result(), &*reply.error_code()) {
        ("CANCEL_SUCCESS" | "CANCEL_ABORT_SUCCESS", _) => Ok(TradeState::Closed(None)),
        // The documents show this rule against reversing as a `CANCEL_ERROR`.
        ("CANCEL_ERROR", code @ "UPAY_TCP_ORDER_NOT_REFUNDABLE")
            if reply.data().doubt().is_none() =>
        {
            Err(refused(RefusalKind::Other, code, &reply.business().text("error_message")))
        }
        (result @ ("CANCEL_ERROR" | "CANCEL_ABORT_ERROR"), _) => {
            Ok(TradeState::InDoubt(doubt(result)))
        }
        _ if reply.was_done_before() => Ok(TradeState::Closed(None)),
        _ if reply.finds_no_order() => Ok(TradeState::Absent),
        _ => Err(reply.error()),
    }
}
