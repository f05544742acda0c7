//! Reading a reply's three nested layers, and deciding which errors are definite refusals.

use serde_json::Value;

use super::codes::{Call, Meaning};
use crate::channels::wire::{expect_same, missing, refused, unknown};
use crate::model::{ChannelError, Outcome, Receipt, Refusal, RefusalKind};
use crate::money::Fen;
use crate::time::Timestamp;

const ORDER_DOUBTS: [&str; 4] =
    ["PAY_ERROR", "CANCEL_ERROR", "REFUND_ERROR", "INVALID_STATUS_CODE"];
/// With any other result, such as an `_ERROR` or an `_IN_PROGRESS`, no error code is definite.
const FAILURES: [&str; 5] = ["400", "FAIL", "PAY_FAIL", "PRECREATE_FAIL", "REFUND_FAIL"];

pub(super) fn doubt(code: &str) -> Refusal {
    let advice = "Shouqianba does not know what the wallet did; contact its support";
    Refusal::new(RefusalKind::Other, code, advice)
}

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
        self.get(name).ok_or_else(|| missing(name))
    }

    pub(super) fn fen(self, name: &str) -> Outcome<Fen> {
        Fen::parse(&self.text(name)).map_err(|_| missing(name))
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
        matches!(
            &*self.text("order_status"),
            "PAID" | "PARTIAL_REFUNDED" | "REFUNDED" | "REFUND_ERROR"
        )
    }

    /// The `order_status`, if it says that Shouqianba does not know what the wallet did.
    pub(super) fn doubt(self) -> Option<Refusal> {
        let status = self.text("order_status");
        ORDER_DOUBTS.contains(&&*status).then(|| doubt(&status))
    }

    /// While the latest operation is unfinished or in doubt, so is `net_amount`.
    pub(super) fn is_at_rest(self) -> bool {
        matches!(&*self.text("status"), "SUCCESS" | "FAIL_CANCELED") && self.doubt().is_none()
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

pub(super) struct Reply {
    call: Call,
    body: Value,
}

impl Reply {
    pub(super) fn read(call: Call, body: &[u8]) -> Outcome<Reply> {
        let body = serde_json::from_slice(body).map_err(|_| unknown("the reply is not JSON"))?;
        Ok(Reply { call, body })
    }

    pub(super) fn business(&self) -> Fields<'_> {
        Fields(&self.body["biz_response"])
    }

    pub(super) fn data(&self) -> Fields<'_> {
        Fields(&self.body["biz_response"]["data"])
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

    /// For a request that was made to be refused, in order to try its signature.
    pub(super) fn accepts_signature(&self) -> Outcome<()> {
        match self.success() {
            Err(ChannelError::Refused(_)) if !self.rejects_signature() => Ok(()),
            answer => answer.map(drop),
        }
    }

    pub(super) fn finds_no_order(&self) -> bool {
        self.meaning() == Meaning::NoSuchOrder
    }

    pub(super) fn was_done_before(&self) -> bool {
        self.meaning() == Meaning::AlreadyDone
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
        match self.meaning() {
            Meaning::Refused(kind) if code.is_empty() => refused(kind, &result, &message),
            Meaning::Refused(kind) => refused(kind, &code, &message),
            _ if code.is_empty() => unknown(format!("{result} {message}")),
            _ => unknown(format!("{code} {message} ({result})")),
        }
    }

    fn meaning(&self) -> Meaning {
        let (result, code) = (self.result(), self.error_code());
        if !FAILURES.contains(&&*result) {
            return Meaning::Unknown;
        }
        // `FAIL` may come with an order whose `status` is that of an earlier operation.
        let is_undone = result != "FAIL" && self.data().text("status") == "FAIL_CANCELED";
        match self.call.meaning(&code) {
            None if code.is_empty() || self.call == Call::Site => {
                Meaning::Refused(RefusalKind::Other)
            }
            None | Some(Meaning::Unknown) if is_undone => Meaning::Refused(RefusalKind::Other),
            listed => listed.unwrap_or(Meaning::Unknown),
        }
    }

    fn innermost(&self) -> Fields<'_> {
        let outer = Fields(&self.body);
        if outer.text("result_code") == "200" { self.business() } else { outer }
    }
}
