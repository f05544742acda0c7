//! Alipay's error codes, call by call. A code that a call's table lacks is unknown.

use self::Meaning::{Absent, Empty, QueryFirst, Refused, Unknown};
use crate::model::RefusalKind::{
    self, Credentials, ForNow, InsufficientFunds, InvalidBarcode, MerchantBalance, Other,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Refused(RefusalKind),
    /// The trade or the refund is in another state than the call needs, and only a query says which.
    QueryFirst,
    /// No such trade or bill, or not yet.
    Absent,
    /// A day without trades.
    Empty,
    Unknown,
}

/// Each row has codes that are separated by spaces, and spelt without their prefix.
pub(super) type Table = &'static [(Meaning, &'static str)];

/// The values of `code` under which a `sub_code` decides. Not 20000 (down) or 40005 (too fast).
const DECIDING_CODES: [&str; 6] = ["20001", "40001", "40002", "40003", "40004", "40006"];
const PREFIXES: [&str; 4] = ["ACQ.", "isv.", "aop.", "isp."];

/// What a failure means, where `table` is its call's.
pub(super) fn meaning(table: Table, code: &str, sub_code: &str) -> Meaning {
    let name = PREFIXES.iter().find_map(|prefix| sub_code.strip_prefix(prefix)).unwrap_or(sub_code);
    let mut rows = table.iter().chain(EVERY_CALL);
    let row = rows.find(|(_, names)| names.split(' ').any(|listed| listed == name));
    row.filter(|_| DECIDING_CODES.contains(&code)).map_or(Unknown, |(meaning, _)| *meaning)
}

const EVERY_CALL: Table = &[
    (Unknown, "SYSTEM_ERROR unknow-error app-call-limited method-call-limited"),
    (Refused(Other), "INVALID_PARAMETER invalid-parameter"),
    // The merchant's contract. Alipay lists these two only for new trades, but they mean the same
    // on any call.
    (Refused(Credentials), "ACCESS_FORBIDDEN PARTNER_ERROR"),
    // Keys and certificates.
    (
        Refused(Credentials),
        "missing-signature missing-signature-type missing-default-signature-type \
         missing-signature-key missing-signature-config invalid-signature invalid-signature-type \
         invalid-signature-type-said-interface unsupported-expired-app-key-sign \
         app-key-security-risk app-cert-expired app-cert-not-exist alipay-cert-not-exist \
         missing-app-cert-sn invalid-app-cert-sn missing-alipay-cert-sn \
         missing-alipay-root-cert-sn invalid-alipay-root-cert-sn missing-encrypt-type \
         missing-encrypt-key invalid-encrypt-type invalid-encrypt decryption-error \
         decryption-error-missing-encrypt-type decryption-error-not-valid-encrypt-type \
         decryption-error-not-valid-encrypt-key decryption-error-unknown",
    ),
    // The app, and what it may do.
    (
        Refused(Credentials),
        "missing-app-id invalid-app-id invalid-app-state invalid-app-method invalid-partnerid \
         invalid-product app-unbind-partner app-api-punished forbidden-api illegal-client-ip \
         insufficient-isv-permissions insufficient-user-permissions self-invoke-forbidden \
         no-product-reg-by-partner sevice-not-been-subscribed-to invalid-subscribe-relations \
         exceed-api-balance inner-app-no-access suspected-attack",
    ),
    // Acting for another merchant.
    (
        Refused(Credentials),
        "missing-app-access-token invalid-auth-token auth-token-time-out invalid-app-auth-token \
         invalid-app-auth-token-no-api app-auth-token-time-out not-support-app-auth \
         invalid-auth-relations invalid-app-auth-relations",
    ),
    // Parameters that all our requests share, so the fault is in our setup and not in one request.
    (
        Refused(Credentials),
        "missing-method invalid-method invalid-format missing-timestamp invalid-timestamp \
         illegal-timestamp missing-version invalid-version unsupported-version invalid-charset \
         invalid-encoding",
    ),
];

/// The next two rows apply to every call that opens a trade.
const NUMBER_IN_USE: (Meaning, &str) =
    (QueryFirst, "CONTEXT_INCONSISTENT TRADE_HAS_SUCCESS TRADE_HAS_CLOSE TRADE_BUYER_NOT_MATCH");
const NO_NEW_TRADE: (Meaning, &str) = (
    Refused(Other),
    "BEYOND_PAY_RESTRICTION BEYOND_PER_RECEIPT_DAY_RESTRICTION BEYOND_PER_RECEIPT_RESTRICTION \
     BEYOND_PER_RECEIPT_SINGLE_RESTRICTION BUYER_ENABLE_STATUS_FORBID BUYER_NOT_EXIST \
     BUYER_PAYMENT_AMOUNT_DAY_LIMIT_ERROR BUYER_PAYMENT_AMOUNT_MONTH_LIMIT_ERROR \
     BUYER_SELLER_EQUAL ERROR_BUYER_CERTIFY_LEVEL_LIMIT EXIST_FORBIDDEN_WORD \
     INVALID_RECEIVE_ACCOUNT INVALID_STORE_ID MERCHANT_PERM_RECEIPT_DAY_LIMIT \
     MERCHANT_PERM_RECEIPT_SINGLE_LIMIT MERCHANT_PERM_RECEIPT_SUSPEND_LIMIT \
     MERCHANT_STATUS_NOT_NORMAL NOW_TIME_AFTER_EXPIRE_TIME_ERROR RISK_MERCHANT_IP_NOT_EXIST \
     SECONDARY_MERCHANT_ALIPAY_ACCOUNT_INVALID SECONDARY_MERCHANT_ID_BLANK \
     SECONDARY_MERCHANT_ID_INVALID SECONDARY_MERCHANT_ISV_PUNISH_INDIRECT \
     SECONDARY_MERCHANT_NOT_MATCH SECONDARY_MERCHANT_STATUS_ERROR SELLER_BEEN_BLOCKED \
     SELLER_NOT_EXIST SUB_GOODS_SIZE_MAX_COUNT TOTAL_FEE_EXCEED TRADE_SETTLE_ERROR",
);

pub(super) const PRECREATE: Table = &[
    NUMBER_IN_USE,
    NO_NEW_TRADE,
    (QueryFirst, "APPLY_PC_MERCHANT_CODE_ERROR"),
    (Refused(Other), "DEFAULT_SETTLE_RULE_NOT_EXIST"),
];

/// For `alipay.trade.create`, which opens a mini program's trade.
pub(super) const CREATE: Table = &[
    NUMBER_IN_USE,
    NO_NEW_TRADE,
    (
        Refused(Other),
        "UNBOUND_APPLICATION OPEN_ID_NOT_TINY_APP PRODUCT_NOT_SUPPORT_IN_TINY_APP \
         BIZ_PRODUCT_NOT_ALLOWED",
    ),
];

pub(super) const TOKEN: Table =
    &[(Refused(Other), "code-invalid grant-type-invalid unmatched-app-id")];

pub(super) const PAY: Table = &[
    NUMBER_IN_USE,
    NO_NEW_TRADE,
    (QueryFirst, "TRADE_STATUS_ERROR"),
    (Refused(InvalidBarcode), "PAYMENT_AUTH_CODE_INVALID"),
    (
        Refused(InsufficientFunds),
        "BUYER_BALANCE_NOT_ENOUGH BUYER_BANKCARD_BALANCE_NOT_ENOUGH \
         NO_PAYMENT_INSTRUMENTS_AVAILABLE",
    ),
    // The payer.
    (
        Refused(Other),
        "BUYER_NOT_MAINLAND_CERT BUYER_UNSUPPORT_ADVANCE CARD_TYPE_ERROR CARD_USER_NOT_MATCH \
         CERT_EXPIRED ERROR_BALANCE_PAYMENT_DISABLE MOBILE_PAYMENT_SWITCH_OFF NOT_CERTIFIED_USER \
         NOT_SUPPORT_PAYMENT_INST PAYER_UNMATCHED PAYMENT_FAIL PAYMENT_REQUEST_HAS_RISK \
         PULL_MOBILE_CASHIER_FAIL USER_FACE_PAYMENT_SWITCH_OFF USER_LOGONID_DUP",
    ),
    // The order or the merchant.
    (
        Refused(Other),
        "AMOUNT_OR_CURRENCY_ERROR CURRENCY_NOT_SUPPORT MERCHANT_AGREEMENT_INVALID \
         MERCHANT_AGREEMENT_NOT_EXIST MERCHANT_UNSUPPORT_ADVANCE ORDER_UNSUPPORT_ADVANCE \
         PLATFORM_BUSINESS_ACQUIRE_MODE_MUST_MERCHANT_ID PRODUCT_AMOUNT_LIMIT_ERROR \
         REQUEST_AMOUNT_EXCEED RESTRICTED_MERCHANT_INDUSTRY ROYALTY_ACCOUNT_NOT_EXIST \
         SMILE_PAY_MERCHANT_NOT_MATCH SUB_MERCHANT_CREATE_FAIL SUB_MERCHANT_TYPE_INVALID \
         UN_SUPPORT_TRADE_SCENE",
    ),
    // Direct debits and deposits, which share the call.
    (
        Refused(Other),
        "AGREEMENT_ERROR AGREEMENT_INVALID AGREEMENT_NOT_EXIST AGREEMENT_STATUS_NOT_NORMAL \
         AUTH_AMOUNT_NOT_ENOUGH AUTH_NO_ERROR AUTH_ORDER_HAS_CLOSED AUTH_ORDER_HAS_FINISHED \
         AUTH_ORDER_NOT_PAID AUTH_TOKEN_IS_NOT_EXIST CYCLE_PAY_DATE_NOT_MATCH \
         CYCLE_PAY_SINGLE_FEE_EXCEED CYCLE_PAY_TOTAL_FEE_EXCEED CYCLE_PAY_TOTAL_TIMES_EXCEED \
         OVER_DEDUCT_PERIOD OVER_MAX_DEDUCT_COUNT OVER_MAX_UNDER_WAY_DEDUCT_COUNT \
         OVER_MERCHANT_DAILY_DEDUCT_AMOUNT PRE_AUTH_PROD_CODE_INCONSISTENT ZM_AUTH_AMOUNT_EXCEED \
         ZM_AUTH_RULE_LIMIT ZM_CREDIT_AUTH_FAIL",
    ),
];

/// For both the trade query and the refund query.
pub(super) const QUERY: Table =
    &[(Absent, "TRADE_NOT_EXIST"), (Unknown, "ENTERPRISE_PAY_BIZ_ERROR")];

pub(super) const CLOSE: Table = &[
    (Absent, "TRADE_NOT_EXIST"),
    (QueryFirst, "TRADE_STATUS_ERROR REASON_TRADE_STATUS_INVALID REASON_ILLEGAL_STATUS"),
];

pub(super) const CANCEL: Table = &[
    // Alipay's own spelling.
    (Unknown, "AQC.SYSTEM_ERROR"),
    (QueryFirst, "TRADE_HAS_FINISHED REASON_TRADE_REFUND_FEE_ERR"),
    (Refused(MerchantBalance), "SELLER_BALANCE_NOT_ENOUGH"),
    (Refused(ForNow), "REASON_TRADE_BEEN_FREEZEN"),
    (Refused(Other), "TRADE_CANCEL_TIME_OUT CANCEL_NOT_ALLOWED"),
];

pub(super) const REFUND: Table = &[
    (
        QueryFirst,
        "TRADE_HAS_CLOSE TRADE_STATUS_ERROR REASON_TRADE_STATUS_INVALID TRADE_NOT_ALLOW_REFUND \
         DISCORDANT_REPEAT_REQUEST",
    ),
    (Refused(MerchantBalance), "SELLER_BALANCE_NOT_ENOUGH"),
    (
        Refused(ForNow),
        "REFUND_CHARGE_ERROR REASON_TRADE_BEEN_FREEZEN REFUND_ACCOUNT_NOT_EXIST \
         REFUNDALLOC_UNAUTH_LIMIT",
    ),
    (
        Refused(Other),
        "ALLOC_AMOUNT_VALIDATE_ERROR BUYER_ENABLE_STATUS_FORBID BUYER_ERROR BUYER_NOT_EXIST \
         CURRENCY_NOT_SUPPORT CUSTOMER_VALIDATE_ERROR ENTERPRISE_PAY_BIZ_ERROR \
         NOT_ALLOW_PARTIAL_REFUND ONLINE_TRADE_VOUCHER_NOT_ALLOW_REFUND \
         OVERDRAFT_AGREEMENT_NOT_MATCH OVERDRAFT_ASSIGN_ACCOUNT_INVALID \
         REASON_TRADE_REFUND_FEE_ERR REFUND_AMT_NOT_EQUAL_TOTAL REFUND_FEE_ERROR \
         REFUND_ROYALTY_PAYEE_ACCOUNT_NOT_EXIST TRADE_HAS_FINISHED TRADE_NOT_EXIST \
         TRADE_SETTLE_ERROR USER_NOT_MATCH_ERR",
    ),
];

/// `PAYMENT_INFO_INCONSISTENCY` is not listed: identical repeats of a paid transfer have got it.
pub(super) const TRANSFER: Table = &[
    (Refused(MerchantBalance), "PAYER_BALANCE_NOT_ENOUGH BALANCE_IS_NOT_ENOUGH"),
    (Refused(Credentials), "PRODUCT_NOT_SIGN"),
    // The payee. The second is Alipay's own spelling.
    (
        Refused(Other),
        "PAYEE_NOT_EXIST PAYEE_ACCOUNT_NOT_EXSIT PAYEE_USERINFO_ERROR PAYEE_ACCOUNT_STATUS_ERROR \
         PAYEE_NOT_RELNAME_CERTIFY PAYEE_ACC_OCUPIED PAYER_PAYEE_CANNOT_SAME",
    ),
    (
        Refused(Other),
        "MEMO_REQUIRED_IN_TRANSFER_ERROR REMARK_HAS_SENSITIVE_WORD SECURITY_CHECK_FAILED \
         EXCEED_LIMIT_SM_MIN_AMOUNT EXCEED_LIMIT_SM_AMOUNT EXCEED_LIMIT_DM_AMOUNT \
         EXCEED_LIMIT_MM_AMOUNT TRANSFER_SCENE_NAME_BLANK TRANSFER_SCENE_NAME_ILLEGAL \
         TRANSFER_SCENE_REPORT_INFO_ILLEGAL TRANSFER_SCENE_INFO_ADMIT_FAIL",
    ),
];

pub(super) const TRANSFER_QUERY: Table = &[(Absent, "ORDER_NOT_EXIST")];

pub(super) const BILL: Table = &[
    (Absent, "BILL_NOT_EXIST bill_not_exist"),
    (Empty, "NO_BILL_DATA BILL_DATE_BEFORE_REGISTRATION"),
    // The second is Alipay's own spelling.
    (Refused(Other), "TYPE_NOT_SUPPORTED INVAILID_ARGUMENTS"),
    (Unknown, "UNKNOWN_ERROR"),
];

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn each_table_has_as_many_codes_as_alipay_lists_and_none_twice() {
        // Alipay's counts include two codes of every call, and for a new trade the contract's two.
        let tables = [(PAY, 95 - 4), (PRECREATE, 40 - 4), (QUERY, 4 - 2), (CLOSE, 6 - 2)];
        for (table, count) in tables.into_iter().chain([(CANCEL, 9 - 2), (REFUND, 31 - 2)]) {
            let names = |table: Table| table.iter().flat_map(|(_, names)| names.split(' '));
            assert_eq!(names(table).count(), count);
            let mut seen = BTreeSet::from([""]);
            for name in names(table).chain(names(EVERY_CALL)) {
                assert!(seen.insert(name), "{name:?}");
            }
        }
    }
}
