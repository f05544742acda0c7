//! A reply from the gateway, and which of its errors are a definite no.

use super::fields::Fields;
use crate::channels::wire::{expect_same, refused, unknown};
use crate::model::{ChannelError, Outcome, RefusalKind};

pub(super) const NO_SUCH_TRADE: &str = "TRADE_NOT_EXIST";
const SUCCESS: &str = "10000";
/// The codes under which a `sub_code` can be a refusal. Not 20000 (down) or 40005 (too fast).
const REFUSING_CODES: [&str; 5] = ["40001", "40002", "40003", "40004", "40006"];

const OTHER_REFUSALS: &[&str] = &[
    // The payer.
    "ERROR_BALANCE_PAYMENT_DISABLE",
    "MOBILE_PAYMENT_SWITCH_OFF",
    "PULL_MOBILE_CASHIER_FAIL",
    "PAYMENT_FAIL",
    "PAYMENT_REQUEST_HAS_RISK",
    "BUYER_PAYMENT_AMOUNT_DAY_LIMIT_ERROR",
    "BUYER_PAYMENT_AMOUNT_MONTH_LIMIT_ERROR",
    "BUYER_ENABLE_STATUS_FORBID",
    "ERROR_BUYER_CERTIFY_LEVEL_LIMIT",
    "BUYER_SELLER_EQUAL",
    "BUYER_NOT_EXIST",
    // The request or the merchant.
    "INVALID_PARAMETER",
    "EXIST_FORBIDDEN_WORD",
    "TOTAL_FEE_EXCEED",
    "SELLER_BEEN_BLOCKED",
    "BEYOND_PAY_RESTRICTION",
    "BEYOND_PER_RECEIPT_RESTRICTION",
    "INVALID_STORE_ID",
    "NOW_TIME_AFTER_EXPIRE_TIME_ERROR",
    "RISK_MERCHANT_IP_NOT_EXIST",
    // Refunds and cancellations.
    NO_SUCH_TRADE,
    "REASON_TRADE_REFUND_FEE_ERR",
    "REFUND_AMT_NOT_EQUAL_TOTAL",
    "TRADE_HAS_FINISHED",
    "TRADE_NOT_ALLOW_REFUND",
    "NOT_ALLOW_PARTIAL_REFUND",
    "REASON_TRADE_BEEN_FREEZEN",
    "REFUND_FEE_ERROR",
    "BUYER_ERROR",
    "TRADE_CANCEL_TIME_OUT",
    "CANCEL_NOT_ALLOWED",
];

const CREDENTIALS: &[&str] = &[
    "ACCESS_FORBIDDEN",
    "PARTNER_ERROR",
    "isv.missing-signature",
    "isv.missing-app-cert-sn",
    "isv.invalid-signature",
    "isv.invalid-app-id",
    "isv.invalid-timestamp",
    "isv.invalid-charset",
    "isv.invalid-alipay-root-cert-sn",
    "isv.insufficient-isv-permissions",
];

/// Either Alipay signed it, or it came with no signature at all, as gateway errors may.
pub(super) struct Reply {
    pub(super) fields: Fields,
    pub(super) is_signed: bool,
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

    /// For calls that move no money, where even an unsigned refusal is safe to believe.
    pub(super) fn heed_unsigned_refusal(&self) -> Outcome<()> {
        match self.refusal() {
            Some(refusal) if !self.is_signed => Err(refusal),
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

    /// Whether Alipay signed this `sub_code`, spelt without `ACQ.`.
    pub(super) fn fails_with(&self, sub_code: &str) -> bool {
        self.is_signed && self.sub_code() == Some(sub_code)
    }

    fn error(&self) -> ChannelError {
        self.refusal().filter(|_| self.is_signed).unwrap_or_else(|| {
            let [code, sub_code] = ["code", "sub_code"].map(|name| self.text(name));
            let remark = if self.is_signed { "" } else { "unsigned " };
            unknown(format!("{remark}{code} {sub_code} {}", self.message()))
        })
    }

    fn refusal(&self) -> Option<ChannelError> {
        let kind = match self.sub_code()? {
            "PAYMENT_AUTH_CODE_INVALID" => RefusalKind::InvalidBarcode,
            "BUYER_BALANCE_NOT_ENOUGH"
            | "BUYER_BANKCARD_BALANCE_NOT_ENOUGH"
            | "NO_PAYMENT_INSTRUMENTS_AVAILABLE" => RefusalKind::InsufficientFunds,
            "SELLER_BALANCE_NOT_ENOUGH" => RefusalKind::MerchantBalance,
            other if CREDENTIALS.contains(&other) => RefusalKind::Credentials,
            other if OTHER_REFUSALS.contains(&other) => RefusalKind::Other,
            _ => return None,
        };
        Some(refused(kind, self.text("sub_code"), self.message()))
    }

    fn sub_code(&self) -> Option<&str> {
        let sub_code = self.fields.get("sub_code")?.trim_start_matches("ACQ.");
        REFUSING_CODES.contains(&self.text("code")).then_some(sub_code)
    }

    fn message(&self) -> &str {
        self.fields.get("sub_msg").unwrap_or(self.text("msg"))
    }

    fn text(&self, name: &str) -> &str {
        self.fields.get(name).unwrap_or_default()
    }
}
