//! A reply from the gateway, and what its error means.

use super::codes::{self, Meaning, Table};
use super::fields::Fields;
use crate::channels::wire::{expect_same, refused, unknown};
use crate::model::{ChannelError, Outcome, RefusalKind};

const SUCCESS: &str = "10000";

/// Either Alipay signed it, or it came with no signature at all, as gateway errors may.
pub(super) struct Reply {
    pub(super) fields: Fields,
    pub(super) is_signed: bool,
    /// The error table of the call that this reply answers.
    pub(super) codes: Table,
}

impl Reply {
    /// The fields of a signed success; anything else is an error.
    pub(super) fn success(&self) -> Outcome<&Fields> {
        if self.has_code(SUCCESS) { Ok(&self.fields) } else { Err(self.error()) }
    }

    pub(super) fn success_about(&self, trade_number: &str) -> Outcome<&Fields> {
        let fields = self.success()?;
        expect_same("out_trade_no", fields.get("out_trade_no"), trade_number)?;
        Ok(fields)
    }

    /// Returns an unsigned refusal as an error. Use it only for calls that move no money, where a
    /// forged refusal is harmless.
    pub(super) fn fail_on_unsigned_refusal(&self) -> Outcome<()> {
        match self.claimed_meaning() {
            Meaning::Refused(kind) if !self.is_signed => Err(self.refusal(kind)),
            _ => Ok(()),
        }
    }

    /// An error need not name the trade, but if it does, it must name ours.
    pub(super) fn expect_no_other(&self, trade_number: &str) -> Outcome<()> {
        let named = self.fields.get("out_trade_no").or(Some(trade_number));
        expect_same("out_trade_no", named, trade_number)
    }

    pub(super) fn has_code(&self, code: &str) -> bool {
        self.is_signed && self.fields.get("code") == Some(code)
    }

    /// Whether Alipay signed an error of this meaning.
    pub(super) fn means(&self, meaning: Meaning) -> bool {
        self.is_signed && self.claimed_meaning() == meaning
    }

    /// The reply's error as a definite refusal.
    pub(super) fn refusal(&self, kind: RefusalKind) -> ChannelError {
        refused(kind, self.text("sub_code"), self.message())
    }

    /// The unknown outcome for a reply that the follow-up query did not settle either.
    pub(super) fn unsettled(&self, why: impl std::fmt::Display) -> ChannelError {
        unknown(format!("{}, and {why}", self.description()))
    }

    fn error(&self) -> ChannelError {
        match self.claimed_meaning() {
            Meaning::Refused(kind) if self.is_signed => self.refusal(kind),
            _ => unknown(self.description()),
        }
    }

    fn claimed_meaning(&self) -> Meaning {
        codes::meaning(self.codes, self.text("code"), self.text("sub_code"))
    }

    fn description(&self) -> String {
        let remark = if self.is_signed { "" } else { "unsigned" };
        let words = [remark, self.text("code"), self.text("sub_code"), self.message()];
        words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
    }

    fn message(&self) -> &str {
        self.fields.get("sub_msg").unwrap_or(self.text("msg"))
    }

    fn text(&self, name: &str) -> &str {
        self.fields.get(name).unwrap_or_default()
    }
}
