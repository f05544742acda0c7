//! What one merchant's callers asked and were told, for the auditor to compare with the books.

mod payouts;

use std::ops::Range;
use std::sync::Arc;

use feiqian_shared::model::RefundNo;
use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;
pub(crate) use payouts::{
    Decision, DecisionKind, Limits, PayoutEvidence, PayoutRequest, PayoutStatus,
};

use crate::outside::Trade;

#[derive(Default)]
pub(crate) struct Evidence {
    pub(crate) answers: Vec<Answer>,
    pub(crate) refund_requests: Vec<RefundRequest>,
    /// The number in each request to spend from the wallet.
    pub(crate) purchases: Vec<String>,
    pub(crate) holds: Vec<Hold>,
    pub(crate) locks: Vec<Lock>,
    pub(crate) notifications: Vec<ReceivedNotification>,
    pub(crate) events: Vec<ReceivedEvent>,
    /// The refunds that an operator asked to have cancelled, and to have tried again.
    pub(crate) cancellations: Vec<RefundNo>,
    pub(crate) retries: Vec<RefundNo>,
    /// The failed refunds that `/ops/attention` listed.
    pub(crate) shown_as_failed: Vec<RefundNo>,
    /// The key of each operator's request to change the wallet, and what it would add.
    pub(crate) wallet_changes: Vec<(String, i64)>,
    pub(crate) payouts: PayoutEvidence,
    /// While the merchant was out of the merchants file.
    pub(crate) removed: Option<Range<Timestamp>>,
    /// From then on nothing fails, and nothing is held back.
    pub(crate) faults_stopped_at: Timestamp,
}

/// What an answer or a notification claims, in terms that fit every API.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Claim {
    /// The order is stored, for this amount.
    Placed(Fen),
    Unpaid,
    Paid,
    /// It was not paid, and never will be.
    Closed,
    /// The till's try with this subject took the money.
    Charged(String),
    /// The till's try with this subject costs the payer nothing.
    Void(String),
    /// At least so much is back with the payer.
    Returned(Fen),
    /// These four name a refund by the caller's number.
    RefundAccepted(String, Fen),
    RefundDenied(String, Fen),
    RefundSucceeded(String),
    RefundFailed(String),
    /// It never left, and never will.
    RefundCancelled(RefundNo),
    /// Part of a purchase is back in the wallet, under this key.
    ReturnedToWallet(String),
    /// The order is an adjustment of the wallet.
    Adjusted,
    /// Whether the order's amount was taken from the wallet.
    Consumed(bool),
    /// The wallet is locked, or holds less than this, and so the order is not stored.
    CannotSpend(Fen),
    Balance(Fen),
}

pub(crate) struct Answer {
    /// The caller's number for the order, or its id.
    pub(crate) order: String,
    pub(crate) claim: Claim,
    pub(crate) asked_at: Timestamp,
    pub(crate) given_at: Timestamp,
    /// The channels' books as they stood when it was given.
    pub(crate) books: Arc<Vec<Trade>>,
}

pub(crate) struct RefundRequest {
    pub(crate) order: String,
    /// Empty for a till's revocation.
    pub(crate) reference: String,
    pub(crate) amount: Fen,
    pub(crate) at: Timestamp,
    /// Whether it is to wait a day, and for the switch.
    pub(crate) is_delayed: bool,
}

/// An operator's request to hold refunds or payouts back, or to let them go.
pub(crate) struct Hold {
    /// One refund's number, or `None` for a switch.
    pub(crate) refund: Option<String>,
    pub(crate) is_release: bool,
    /// From the request until its function ended, with an answer or without.
    pub(crate) span: Range<Timestamp>,
    pub(crate) is_acknowledged: bool,
}

/// An operator's request to lock the wallet, or to unlock it.
pub(crate) struct Lock {
    pub(crate) locked: bool,
    pub(crate) asked_at: Timestamp,
    /// Without an acknowledgement it may take effect at any time, or never.
    pub(crate) acknowledged_at: Option<Timestamp>,
}

/// An event as it reached the merchant's webhook.
pub(crate) struct ReceivedEvent {
    pub(crate) body: serde_json::Value,
    pub(crate) acknowledged: bool,
    /// The channels' books as they stood when it arrived.
    pub(crate) books: Arc<Vec<Trade>>,
}

/// A notification as it reached the merchant.
pub(crate) struct ReceivedNotification {
    pub(crate) order: String,
    pub(crate) topic: Topic,
    pub(crate) at: Timestamp,
    pub(crate) acknowledged: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Topic {
    Paid(Fen),
    RefundSucceeded,
    RefundFailed,
}
