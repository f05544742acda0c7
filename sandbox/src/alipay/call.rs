//! What each Alipay method takes and returns.

use serde_json::Value;

use super::failure::Failure;
use crate::books::Seller;
use crate::crypto::signing::SigningMode;
use crate::money;
use crate::wire::fields::{Fields, Invalid};

/// An authenticated request.
pub(super) struct Call {
    pub(super) seller: Seller,
    /// The app that the call is made for: the token's, or else the caller.
    pub(super) app_id: String,
    pub(super) mode: SigningMode,
    pub(super) in_gbk: bool,
    pub(super) common: Value,
    pub(super) content: Value,
}

impl Call {
    /// The fields of `biz_content`.
    pub(super) fn fields(&self) -> Fields<'_> {
        Fields::new(&self.content)
    }

    /// An amount in yuan, which some clients send as a JSON number.
    pub(super) fn fen(&self, name: &str) -> Result<i64, Invalid> {
        let fields = self.fields();
        let value = fields.require(name, fields.get(name))?;
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let issue = "must be from 0.01 to 100000000 yuan, with at most two decimals";
        money::parse_yuan(&text).ok_or_else(|| fields.invalid(name, issue))
    }
}

/// The fields of the reply's node, besides a `code` and `msg` that default to success.
pub(super) type Outcome = Result<Value, Failure>;
