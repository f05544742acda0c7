//! An order's status, as sent in notifications, in the `syncUrl` redirect and in query replies.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use feiqian_shared::form;
use feiqian_shared::model::{Order, OrderId, OrderState, Receipt, Refund, RefundState};
use feiqian_shared::money::Fen;
use feiqian_shared::signing::hidden_field;
use feiqian_shared::time::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use super::purchase::OrderDetails;
use super::signature;

/// Payments and refunds share these codes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Succeeded = 0,
    Pending = 1,
    Failed = 2,
}

impl State {
    fn of_order(order: &Order) -> State {
        match order.state {
            OrderState::Paid { .. } => State::Succeeded,
            OrderState::Open | OrderState::Closing(_) => State::Pending,
            OrderState::Closed { .. } => State::Failed,
        }
    }

    pub(super) fn of_refund(refund: &Refund) -> State {
        match refund.state {
            RefundState::Succeeded => State::Succeeded,
            RefundState::Waiting | RefundState::Sending | RefundState::Processing => State::Pending,
            RefundState::Failed => State::Failed,
        }
    }
}

/// How much of a refund has reached the payer.
pub(super) fn refunded_amount(refund: &Refund) -> Fen {
    if refund.state == RefundState::Succeeded { refund.amount } else { Fen::ZERO }
}

/// The fields that a report's `sign` covers. No text in a report may look like one of them.
pub(super) const SIGNED_FIELDS: &[&str] = &[
    "appId",
    "appOrderNO",
    "arrFee",
    "asyncUrl",
    "doCount",
    "extraParam",
    "method",
    "orderFee",
    "payDate",
    "payFee",
    "paymentId",
    "refundFee",
    "sendType",
    "status",
    "timeStamp",
    "totalRefundFee",
    "unionOrderID",
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Report {
    pub(super) app_id: String,
    #[serde(rename = "unionOrderID")]
    pub(super) union_order_id: OrderId,
    pub(super) method: &'static str,
    #[serde(rename = "appOrderNO")]
    pub(super) app_order_no: String,
    pub(super) payment_id: String,
    pub(super) status: u8,
    pub(super) order_fee: Fen,
    pub(super) pay_fee: Fen,
    pub(super) arr_fee: Fen,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) refund_fee: Option<Fen>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) total_refund_fee: Option<Fen>,
    pub(super) async_url: String,
    pub(super) extra_param: String,
    pub(super) pay_date: Option<i64>,
    pub(super) time_stamp: i64,
    pub(super) do_count: u32,
    pub(super) send_type: u8,
    pub(super) sign: String,
}

impl Report {
    /// An unsigned report of the order's payment.
    pub(super) fn of(order: &Order, details: &OrderDetails, written_at: Timestamp) -> Report {
        let (payment, unpaid) = (order.payment().map(|(_, payment)| payment), Receipt::default());
        let receipt = payment.map_or(&unpaid, |payment| &payment.receipt);
        Report {
            app_id: order.reference.scope.clone(),
            union_order_id: order.id.clone(),
            method: "PAY",
            app_order_no: order.reference.number.clone(),
            payment_id: receipt.transaction_id.clone(),
            status: State::of_order(order) as u8,
            order_fee: order.amount,
            pay_fee: receipt.cash(),
            arr_fee: receipt.settled.unwrap_or(receipt.total),
            refund_fee: None,
            total_refund_fee: None,
            async_url: order.refund_notify_url.clone().unwrap_or_default(),
            extra_param: details.extra_param.clone().unwrap_or_default(),
            pay_date: payment.map(|payment| payment.paid_at().secs()),
            time_stamp: written_at.secs(),
            do_count: 0,
            send_type: 0,
            sign: String::new(),
        }
    }

    /// Clears text that looks like a further signed field, before a payer sees the report. An order
    /// that a server or the first release placed may hold such text, and a signature over it would
    /// let the payer forge another report.
    pub(super) fn without_ambiguous_text(mut self) -> Report {
        for text in [&mut self.app_order_no, &mut self.async_url, &mut self.extra_param] {
            if hidden_field(text, SIGNED_FIELDS).is_some() {
                text.clear();
            }
        }
        self
    }

    pub(super) fn signed(self, secret: &str) -> Report {
        Report { sign: signature::notification(self.fields(), secret).signature, ..self }
    }

    /// The signed report as a form.
    pub(super) fn into_form(self, secret: &str) -> String {
        form::encode(self.signed(secret).fields())
    }

    /// `param=..&sign=..`, with `GT680` in place of `+`. That is unambiguous, because the Base64 of
    /// JSON in UTF-8 never contains `GT680`.
    pub(super) fn into_param(self, secret: &str) -> String {
        let json = json!(self.signed(secret)).to_string();
        let param = BASE64_STANDARD.encode(json).replace('+', "GT680");
        form::encode([("param", &param), ("sign", &signature::param(&param, secret).signature)])
    }

    fn fields(&self) -> Vec<(String, String)> {
        let Value::Object(fields) = json!(self) else { return Vec::new() };
        let as_text = |value| match value {
            Value::Null => String::new(),
            Value::String(text) => text,
            number => number.to_string(),
        };
        fields.into_iter().map(|(name, value)| (name, as_text(value))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_signed_field_is_listed() {
        let refund = Some(Fen::ZERO);
        let report = Report {
            app_id: String::new(),
            union_order_id: OrderId::parse(&"1".repeat(20)).unwrap(),
            method: "REFUND",
            app_order_no: String::new(),
            payment_id: String::new(),
            status: 0,
            order_fee: Fen::ZERO,
            pay_fee: Fen::ZERO,
            arr_fee: Fen::ZERO,
            refund_fee: refund,
            total_refund_fee: refund,
            async_url: String::new(),
            extra_param: String::new(),
            pay_date: None,
            time_stamp: 0,
            do_count: 0,
            send_type: 0,
            sign: String::new(),
        };
        let mut names = Vec::from_iter(report.fields().into_iter().map(|(name, _)| name));
        names.retain(|name| name != "sign");
        names.sort();
        assert_eq!(names, SIGNED_FIELDS);
    }
}
