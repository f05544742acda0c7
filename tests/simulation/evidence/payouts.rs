//! What one merchant's server, operators and administrator did about payouts, and were told.

use std::ops::Range;
use std::sync::Arc;

use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;

use super::Hold;
use crate::outside::Transfer;

#[derive(Default)]
pub(crate) struct PayoutEvidence {
    pub(crate) requests: Vec<PayoutRequest>,
    pub(crate) statuses: Vec<PayoutStatus>,
    pub(crate) decisions: Vec<Decision>,
    /// Each request to switch payouts off or on.
    pub(crate) switchings: Vec<Hold>,
    /// Each version of the merchants file, oldest first.
    pub(crate) limits: Vec<Limits>,
}

#[derive(Clone)]
pub(crate) struct PayoutRequest {
    pub(crate) reference: String,
    pub(crate) channel: &'static str,
    pub(crate) amount: Fen,
    pub(crate) name: Option<&'static str>,
    pub(crate) is_withdrawal: bool,
    pub(crate) at: Timestamp,
    pub(crate) is_refused: bool,
}

/// A payout's status, from an answer or an event.
pub(crate) struct PayoutStatus {
    pub(crate) reference: String,
    pub(crate) status: String,
    pub(crate) at: Timestamp,
    /// The channels' books as they stood then.
    pub(crate) transfers: Arc<Vec<Transfer>>,
}

pub(crate) struct Decision {
    pub(crate) reference: String,
    pub(crate) kind: DecisionKind,
    /// From the request until its function ended.
    pub(crate) span: Range<Timestamp>,
    pub(crate) is_acknowledged: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DecisionKind {
    Approve,
    Reject,
    Cancel,
    FindPaid,
    FindUnpaid,
}

pub(crate) struct Limits {
    pub(crate) daily_limit: Fen,
    pub(crate) approval_over: Option<Fen>,
    /// From the start of its `apply` until no instance can have it cached.
    pub(crate) in_force: Range<Timestamp>,
}
