//! Shouqianba's error codes, and what each means for each call.

use self::Meaning::{AlreadyDone, NoSuchOrder, Refused, Unknown};
use crate::model::RefusalKind::{
    self, Credentials, ExpiredBarcode, InsufficientFunds, InvalidBarcode, MerchantBalance, Other,
    TimedOut,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Refused(RefusalKind),
    /// An earlier request under this number has succeeded.
    AlreadyDone,
    NoSuchOrder,
    /// Only a query can tell.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Call {
    /// `pay` and `precreate`.
    Sale,
    Query,
    Refund,
    /// `cancel` and `revoke`.
    Cancel,
    /// Anything about a store or a terminal. No money moves, and no codes are published.
    Site,
}

type Table = &'static [(Meaning, &'static [&'static str])];

const EVERY_CALL: Table = &[
    (Refused(InvalidBarcode), &["INVALID_BARCODE"]),
    (Refused(ExpiredBarcode), &["EXPIRED_BARCODE"]),
    (Refused(InsufficientFunds), &["INSUFFICIENT_FUND"]),
    (Refused(TimedOut), &["TRADE_TIMEOUT"]),
    (Refused(MerchantBalance), &["ACCOUNT_BALANCE_NOT_ENOUGH", "SELLER_BALANCE_NOT_ENOUGH"]),
    (
        Refused(Credentials),
        &[
            "ILLEGAL_SIGN",
            "INVALID_TERMINAL",
            "TERMINAL_NOT_EXISTS",
            "UPAY_TERMINAL_NOT_EXISTS",
            "UPAY_TERMINAL_STATUS_ABNORMAL",
        ],
    ),
    (
        Refused(Other),
        &[
            "BUYER_OVER_DAILY_LIMIT",
            "BUYER_OVER_TRANSACTION_LIMIT",
            "INVALID_PARAMETER",
            "INVALID_PARAMS",
            "REFUNDABLE_AMOUNT_NOT_ENOUGH",
            "REFUND_AMT_NOT_EQUAL_TOTAL",
            "SELLER_OVER_DAILY_LIMIT",
            "TRADE_FAILED",
            "UPAY_STORE_OVER_DAILY_LIMIT",
            "UPAY_TCP_ORDER_NOT_REFUNDABLE",
        ],
    ),
    (Unknown, &["MAINTENANCE_INPROGRESS", "UNEXPECTED_PROVIDER_ERROR", "UNKNOWN_SYSTEM_ERROR"]),
];

/// The order is in another state than the request supposed.
const OTHER_STATE: &[&str] = &[
    "CLIENT_SN_CONFLICT",
    "TRADE_HAS_SUCCESS",
    "TRADE_NOT_EXIST",
    "UPAY_CANCEL_INVALID_ORDER_STATE",
    "UPAY_REFUND_INVALID_ORDER_STATE",
];
/// Shouqianba's documents spell this code in two ways.
const NO_ORDER: &[&str] = &["UPAY_ORDER_NOT_EXIST", "UPAY_ORDER_NOT_EXISTS"];
const CANCELLED: &[&str] = &["UPAY_CANCEL_ORDER_NOOP"];
const REFUNDED: &[&str] = &["UPAY_REFUND_ORDER_NOOP"];

/// If the number is in use, a trade of ours exists at Shouqianba, and only a query tells its state.
const SALE: Table = &[
    (Unknown, OTHER_STATE),
    (Unknown, CANCELLED),
    (Unknown, REFUNDED),
    (Refused(Other), NO_ORDER),
];
const QUERY: Table =
    &[(NoSuchOrder, NO_ORDER), (Unknown, OTHER_STATE), (Unknown, CANCELLED), (Unknown, REFUNDED)];
/// The core follows a refusal of these two calls with a query, so the other state is found.
const REFUND: Table = &[
    (AlreadyDone, REFUNDED),
    (Refused(Other), OTHER_STATE),
    (Refused(Other), CANCELLED),
    (Refused(Other), NO_ORDER),
];
const CANCEL: Table = &[
    (AlreadyDone, CANCELLED),
    (NoSuchOrder, NO_ORDER),
    (Refused(Other), OTHER_STATE),
    (Refused(Other), REFUNDED),
];

impl Call {
    pub(super) fn at(path: &str) -> Call {
        match path.strip_prefix("/upay/v2/") {
            Some("pay" | "precreate") => Call::Sale,
            Some("refund") => Call::Refund,
            Some("cancel" | "revoke") => Call::Cancel,
            Some(_) => Call::Query,
            None => Call::Site,
        }
    }

    /// `None` for a code that is not listed.
    pub(super) fn meaning(self, code: &str) -> Option<Meaning> {
        let own = match self {
            Call::Sale => SALE,
            Call::Query => QUERY,
            Call::Refund => REFUND,
            Call::Cancel => CANCEL,
            Call::Site => &[],
        };
        let row = own.iter().chain(EVERY_CALL).find(|(_, codes)| codes.contains(&code));
        row.map(|(meaning, _)| *meaning)
    }
}
