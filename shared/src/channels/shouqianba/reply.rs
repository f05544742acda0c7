//! A reply's three layers, and which of its errors are a definite no.

use serde_json::Value;

use crate::channels::wire::{expect_same, lacking, refused, unknown};
use crate::model::{ChannelError, Outcome, Receipt, RefusalKind};
use crate::money::Fen;
use crate::time::Timestamp;

/// An object whose members are all optional, and may be numbers where strings are documented.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a>(pub(super) &'a Value);

impl Fields<'_> {
    pub(super) fn get(self, name: &str) -> Option<String> {
        match &self.0[name] {
            Value::String(text) if !text.is_empty() => Some(text.clone()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }

    pub(super) fn text(self, name: &str) -> String {
        self.get(name).unwrap_or_default()
    }

    pub(super) fn require(self, name: &str) -> Outcome<String> {
        self.get(name).ok_or_else(|| lacking(name))
    }

    pub(super) fn fen(self, name: &str) -> Outcome<Fen> {
        Fen::parse(&self.text(name)).map_err(|_| lacking(name))
    }

    /// When the latest operation ended, at the wallet if that is told.
    pub(super) fn finished_at(self) -> Option<Timestamp> {
        let time = self.get("channel_finish_time").or_else(|| self.get("finish_time"))?;
        let millis = time.parse().ok().map(Timestamp::from_millis);
        let time = millis.or_else(|| Timestamp::parse(&time, "%Y-%m-%d %H:%M:%S"));
        time.filter(|time| Timestamp::ALL.contains(time))
    }

    /// Whether the order was paid, whatever has been refunded since.
    pub(super) fn is_paid(self) -> bool {
        matches!(&*self.text("order_status"), "PAID" | "PARTIAL_REFUNDED" | "REFUNDED")
    }

    /// While the latest operation is unfinished or in doubt, so is `net_amount`.
    pub(super) fn is_at_rest(self) -> bool {
        matches!(&*self.text("status"), "SUCCESS" | "FAIL_CANCELED")
    }

    pub(super) fn receipt(self) -> Outcome<Receipt> {
        let total = self.fen("total_amount")?;
        let has_refunds = self.is_at_rest() && self.text("order_status") != "PAID";
        let net = self.fen("net_amount").ok().filter(|_| has_refunds);
        Ok(Receipt {
            transaction_id: self.text("trade_no"),
            total,
            refunded: net.map(|net| total.saturating_sub(net)),
            payer_id: self.get("payer_uid"),
            payer_login: self.get("payer_login"),
            payway: self.get("payway"),
            paid_at: self.finished_at(),
            ..Receipt::default()
        })
    }
}

pub(super) struct Reply(Value);

impl Reply {
    pub(super) fn read(body: &[u8]) -> Outcome<Reply> {
        serde_json::from_slice(body).map(Reply).map_err(|_| unknown("the reply is not JSON"))
    }

    pub(super) fn business(&self) -> Fields<'_> {
        Fields(&self.0["biz_response"])
    }

    pub(super) fn data(&self) -> Fields<'_> {
        Fields(&self.0["biz_response"]["data"])
    }

    /// The business result code, or else the outer one.
    pub(super) fn result(&self) -> String {
        self.innermost().text("result_code")
    }

    pub(super) fn error_code(&self) -> String {
        self.innermost().text("error_code")
    }

    pub(super) fn rejects_signature(&self) -> bool {
        self.result() == "400" && self.error_code() == "ILLEGAL_SIGN"
    }

    /// The documents spell it in two ways.
    pub(super) fn finds_no_order(&self) -> bool {
        matches!(&*self.error_code(), "UPAY_ORDER_NOT_EXISTS" | "UPAY_ORDER_NOT_EXIST")
    }

    pub(super) fn expect_no_other(&self, number: &str) -> Outcome<()> {
        let named = self.data().get("client_sn");
        expect_same("client_sn", named.as_deref().or(Some(number)), number)
    }

    pub(super) fn success(&self) -> Outcome<Fields<'_>> {
        if self.result() == "SUCCESS" { Ok(self.data()) } else { Err(self.error()) }
    }

    pub(super) fn error(&self) -> ChannelError {
        let (result, code) = (self.result(), self.error_code());
        let message = self.innermost().text("error_message");
        let is_definite = match &*code {
            // The number is taken, so a trade of ours exists there, in whatever state.
            "CLIENT_SN_CONFLICT" | "TRADE_HAS_SUCCESS" => false,
            // A rule against reversing, though it comes as `CANCEL_ERROR`.
            "UPAY_TCP_ORDER_NOT_REFUNDABLE" => true,
            _ => matches!(&*result, "400" | "FAIL" | "PAY_FAIL" | "PRECREATE_FAIL" | "REFUND_FAIL"),
        };
        if !is_definite {
            return unknown(format!("{result} {code} {message}"));
        }
        let kind = match &*code {
            "INVALID_BARCODE" => RefusalKind::InvalidBarcode,
            "EXPIRED_BARCODE" => RefusalKind::ExpiredBarcode,
            "INSUFFICIENT_FUND" => RefusalKind::InsufficientFunds,
            "TRADE_TIMEOUT" => RefusalKind::TimedOut,
            "SELLER_BALANCE_NOT_ENOUGH" | "ACCOUNT_BALANCE_NOT_ENOUGH" => {
                RefusalKind::MerchantBalance
            }
            "ILLEGAL_SIGN"
            | "INVALID_TERMINAL"
            | "TERMINAL_NOT_EXISTS"
            | "UPAY_TERMINAL_NOT_EXISTS"
            | "UPAY_TERMINAL_STATUS_ABNORMAL" => RefusalKind::Credentials,
            _ => RefusalKind::Other,
        };
        refused(kind, &code, &message)
    }

    fn innermost(&self) -> Fields<'_> {
        let outer = Fields(&self.0);
        if outer.text("result_code") == "200" { self.business() } else { outer }
    }
}
