//! An order as Shouqianba's replies and notifications show it.

use serde_json::{Value, json};

use crate::books::{CloseReason, InDoubt, Refund, Scene, State, Trade};
use crate::wire;

// Values of `payway`.
pub(super) const ALIPAY: &str = "1";
pub(super) const WECHAT: &str = "3";

pub(super) fn wallet_trade_no(trade: &Trade) -> String {
    format!("100610100000{}", trade.transaction_id())
}

/// `order_status`, the `status` of the latest operation, and when that operation ended.
fn progress(trade: &Trade) -> (&'static str, &'static str, Option<i64>) {
    if let Some((order_status, status)) = in_doubt_statuses(trade) {
        return (order_status, status, None);
    }
    match (trade.state, trade.refunds.last()) {
        (State::Waiting, _) => ("CREATED", "IN_PROG", None),
        (State::Closed { at_ms, reason: CloseReason::ByMerchant }, _) => {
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
    let last_refund = latest_refund_in_doubt(trade).or(trade.refunds.last());
    let last_tsn = last_refund.and_then(|refund| refund.client_tsn.as_ref());
    let order = json!({
        "sn": trade.transaction_id(),
        "client_sn": trade.out_trade_no,
        "client_tsn": last_tsn.unwrap_or(&trade.out_trade_no),
        "status": status,
        "order_status": order_status,
        "payway": trade.shouqianba.payway,
        "sub_payway": match trade.scene { Scene::Barcode => "1", Scene::Qr => "2", _ => "3" },
        "total_amount": trade.amount.to_string(),
        "net_amount": trade.refundable().to_string(),
        "subject": trade.subject,
        "operator": trade.shouqianba.operator,
        "store_sn": trade.shouqianba.store_sn,
        "reflect": trade.passback,
        "ctime": trade.created_ms.to_string(),
        "finish_time": finish_time,
    });
    let payment = trade.paid_ms().map(|_| {
        let wallet =
            if trade.shouqianba.payway == WECHAT { "WALLET_WEIXIN" } else { "WALLET_ALIPAY" };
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

/// The order's `order_status` and `status`, if its latest operation is in doubt.
fn in_doubt_statuses(trade: &Trade) -> Option<(&'static str, &'static str)> {
    match trade.shouqianba.in_doubt.as_ref()? {
        InDoubt::Payment => Some(("PAY_ERROR", "ERROR_RECOVERY")),
        InDoubt::Cancel => Some(("CANCEL_ERROR", "CANCEL_ERROR")),
        InDoubt::Refund { .. } => {
            latest_refund_in_doubt(trade).map(|_| ("REFUND_ERROR", "REFUND_ERROR"))
        }
    }
}

fn latest_refund_in_doubt(trade: &Trade) -> Option<&Refund> {
    match trade.shouqianba.in_doubt.as_ref()? {
        InDoubt::Refund { refund, earlier_refunds } if *earlier_refunds == trade.refunds.len() => {
            Some(refund)
        }
        _ => None,
    }
}
