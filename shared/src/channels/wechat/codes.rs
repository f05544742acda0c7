//! What each of WeChat's error codes means, call by call. A code that is not listed is unknown.

use self::Meaning::{Absent, Closed, Later, QueryFirst, Refused, Unknown, Waiting};
use crate::model::RefusalKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    /// The request had no effect.
    Refused(RefusalKind),
    /// The request can succeed later under the same number, so it is retried.
    Later,
    /// The trade is in another state, which a query tells.
    QueryFirst,
    /// It may have worked.
    Unknown,
    /// WeChat has no such trade, refund or file.
    Absent,
    /// The payer is confirming, or the bill is being made.
    Waiting,
    Closed,
}

/// One call's codes, in parts. The first row that has a code decides.
#[derive(Clone, Copy)]
pub(super) struct Table(&'static [Rows]);

type Rows = &'static [(Meaning, &'static [&'static str])];

impl Table {
    pub(super) fn meaning(self, code: &str) -> Meaning {
        let mut rows = self.0.iter().copied().flatten();
        let row = rows.find(|(_, codes)| codes.iter().any(|listed| is_same(listed, code)));
        row.map_or(Unknown, |(meaning, _)| *meaning)
    }
}

/// Ignores underscores, in which WeChat's own documents differ.
fn is_same(listed: &str, code: &str) -> bool {
    listed.bytes().filter(|byte| *byte != b'_').eq(code.bytes().filter(|byte| *byte != b'_'))
}

/// Version 3 gives these two refusals under HTTP 500, where any other code proves nothing.
pub(super) fn comes_under_500(code: &str) -> bool {
    ["OPENID_MISMATCH", "INVALID_TRANSACTIONID"].iter().any(|listed| is_same(listed, code))
}

pub(super) const REFUSED: Meaning = Refused(RefusalKind::Other);
const CREDENTIALS: Meaning = Refused(RefusalKind::Credentials);

const NO_SUCH_ORDER: &[&str] = &["ORDER_NOT_EXIST", "ORDER_NOT_EXISTS"];

const V3: Rows = &[
    (Unknown, &["SYSTEM_ERROR"]),
    (Later, &["FREQUENCY_LIMITED"]),
    (REFUSED, &["PARAM_ERROR", "INVALID_REQUEST"]),
    (CREDENTIALS, &["SIGN_ERROR", "NO_AUTH", "MCH_NOT_EXISTS", "APPID_MCHID_NOT_MATCH"]),
];

pub(super) const ORDER: Table = Table(&[
    &[
        (Unknown, &["BANK_ERROR"]),
        (QueryFirst, &["OUT_TRADE_NO_USED", "ORDER_CLOSED", "ORDERPAID"]),
        // The limit is temporary, but the payer cannot wait for it, and a new attempt costs
        // nothing.
        (REFUSED, &["RULE_LIMIT"]),
        (REFUSED, &["OPENID_MISMATCH", "ACCOUNT_ERROR", "TRADE_ERROR", "INVALID_TRANSACTIONID"]),
        (REFUSED, NO_SUCH_ORDER),
    ],
    V3,
]);

pub(super) const QUERY: Table =
    Table(&[&[(Absent, NO_SUCH_ORDER), (Later, &["RULE_LIMIT"]), (Unknown, &["TRADE_ERROR"])], V3]);

pub(super) const CLOSE: Table = Table(&[
    &[
        (Closed, &["ORDER_CLOSED"]),
        (Absent, NO_SUCH_ORDER),
        (Later, &["RULE_LIMIT"]),
        (QueryFirst, &["TRADE_ERROR", "ORDERPAID", "INVALID_REQUEST"]),
    ],
    V3,
]);

pub(super) const REFUND: Table = Table(&[
    &[
        (Unknown, &["FREQUENCY_LIMITED"]),
        (Later, &["BIZ_ERR_NEED_RETRY"]),
        (Refused(RefusalKind::MerchantBalance), &["NOT_ENOUGH"]),
        (REFUSED, &["USER_ACCOUNT_ABNORMAL", "RESOURCE_NOT_EXISTS", "REQUEST_BLOCKED"]),
    ],
    V3,
]);

pub(super) const REFUND_QUERY: Table = Table(&[&[(Absent, &["RESOURCE_NOT_EXISTS"])], V3]);

/// A refusal fails no payout by itself: a query must also find nothing.
pub(super) const TRANSFER: Table =
    Table(&[&[(Refused(RefusalKind::MerchantBalance), &["NOT_ENOUGH"])], V3]);

/// WeChat's documents do not name the code of an unknown transfer.
pub(super) const TRANSFER_QUERY: Table =
    Table(&[&[(Absent, &["NOT_FOUND", "RESOURCE_NOT_EXISTS"]), (Absent, NO_SUCH_ORDER)], V3]);

pub(super) const BILL: Table =
    Table(&[&[(Waiting, &["STATEMENT_CREATING"]), (Absent, &["NO_STATEMENT_EXIST"])], V3]);

pub(super) const CERTIFICATES: Table = Table(&[&[(Absent, &["RESOURCE_NOT_EXISTS"])], V3]);

const V2: Rows = &[
    (Unknown, &["SYSTEMERROR"]),
    (REFUSED, &["PARAM_ERROR", "LACK_PARAMS", "XML_FORMAT_ERROR", "NOT_UTF8"]),
    (REFUSED, &["REQUIRE_POST_METHOD"]),
    (CREDENTIALS, &["SIGNERROR", "NOAUTH", "APPID_NOT_EXIST", "MCHID_NOT_EXIST"]),
    (CREDENTIALS, &["APPID_MCHID_NOT_MATCH"]),
];

pub(super) const MICROPAY: Table = Table(&[
    &[
        (Waiting, &["USERPAYING"]),
        (Unknown, &["BANKERROR"]),
        (QueryFirst, &["ORDERPAID", "OUT_TRADE_NO_USED", "ORDERCLOSED", "ORDERREVERSED"]),
        (Refused(RefusalKind::ExpiredBarcode), &["AUTHCODEEXPIRE"]),
        (Refused(RefusalKind::InvalidBarcode), &["AUTH_CODE_ERROR", "AUTH_CODE_INVALID"]),
        (Refused(RefusalKind::InsufficientFunds), &["NOTENOUGH"]),
        (REFUSED, &["NOTSUPORTCARD", "BUYER_MISMATCH", "TRADE_ERROR", "INVALID_REQUEST"]),
    ],
    V2,
]);

pub(super) const ORDERQUERY: Table = Table(&[&[(Absent, NO_SUCH_ORDER)], V2]);

pub(super) const REVERSE: Table = Table(&[
    &[
        (Closed, &["ORDERREVERSED", "ORDERCLOSED"]),
        (Absent, NO_SUCH_ORDER),
        // The payer is confirming, and the money can still move.
        (Later, &["USERPAYING"]),
        (QueryFirst, &["TRADE_ERROR", "INVALID_REQUEST"]),
        (REFUSED, &["REVERSE_EXPIRE", "INVALID_TRANSACTIONID"]),
    ],
    V2,
]);
