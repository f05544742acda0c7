//! An attempt: one try at one channel to have an order paid.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

use super::schedule::STUCK_AFTER;
use super::{
    Details, Finding, FindingVerdict, FoundOutcome, Launch, Receipt, Refusal, Trade, UnclearAnswer,
    is_default,
};
use crate::money::Fen;
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    pub trade: Trade,
    pub created_at: Timestamp,
    pub state: AttemptState,
    /// What the payer was given, once the channel has answered.
    #[serde(default, skip_serializing_if = "is_default")]
    pub launch: Option<Launch>,
    /// The fee that is deducted from a wallet's recharge.
    #[serde(default, skip_serializing_if = "is_default")]
    pub handling_fee: Fen,
    /// How often the caller repeated the request, if its API counts that.
    #[serde(default, skip_serializing_if = "is_default")]
    pub repeats: u32,
    /// The URL that is notified of the payment.
    #[serde(default, skip_serializing_if = "is_default")]
    pub notify_url: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub details: Details,
    /// A digest of the barcode, which identifies a repeat without the barcode being stored.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) barcode_digest: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) launched_at: Option<Timestamp>,
    /// Until this time one request is creating the trade. A second create would void its QR code.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) creating_until: Option<Timestamp>,
    /// The trade was sent to the channel more than once, so a refusal does not prove that it is
    /// absent.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) recreated: bool,
    /// A cashier is told when this attempt fails, so a later payment is refunded even if the order
    /// is still open.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) exclusive: bool,
    /// Set before a reversal is sent. From then on no payment of this attempt can be kept.
    #[serde(default, skip_serializing_if = "is_default")]
    pub reversing: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) next_check: Option<Timestamp>,
    /// Checks in a row that brought no clear answer.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) unclear_checks: u32,
    /// Set if we closed the attempt although its channel cannot say whether the payer was charged.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) doubt: Option<Refusal>,
    /// The channel's latest unclear answer. It is kept after the attempt has ended.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unclear_answer: Option<UnclearAnswer>,
    /// Set if an operator settled it by hand.
    #[serde(default, skip_serializing_if = "is_default")]
    pub finding: Option<Finding>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) outside_refunds: OutsideRefunds,
}

/// A payment's refunds that the channel reports and that we did not send, or had marked as failed.
///
/// Some messages name a refund, and others give only a running total. Each kind proves that a
/// certain sum has gone back. The greater of the two sums is booked, so no refund counts twice.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct OutsideRefunds {
    /// Amounts by the refund's number at the channel.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) named: BTreeMap<String, Fen>,
    /// The most by which a running total has exceeded our own refunds.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) beyond_ours: Fen,
}

impl OutsideRefunds {
    pub(crate) fn sum(&self) -> Fen {
        self.named.values().copied().sum::<Fen>().max(self.beyond_ours)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AttemptState {
    Open,
    /// We have abandoned the attempt, and the channel has yet to confirm that it is closed.
    Closing(Ending),
    /// A late payment can still arrive, and is then refunded.
    Closed {
        ending: Ending,
        at: Timestamp,
    },
    Paid(Payment),
}

/// Why an attempt ends unpaid.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ending {
    Refused(Refusal),
    /// Another attempt took its place, or paid the order.
    Superseded,
    Cancelled,
    Expired,
    /// The channel closed the trade by itself.
    ClosedByChannel,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Payment {
    pub receipt: Receipt,
    pub booked_at: Timestamp,
    pub source: Source,
    /// A second or late payment, which is refunded.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unwanted: bool,
    /// Why the attempt had been abandoned, if the payment came after that.
    #[serde(default, skip_serializing_if = "is_default")]
    pub after: Option<Ending>,
}

/// How we learnt of a payment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Callback,
    Query,
    Reply,
    /// An operator's finding.
    Finding,
}

impl Payment {
    /// The channel's time of payment if it gave one, and otherwise the time of booking.
    pub fn paid_at(&self) -> Timestamp {
        self.receipt.paid_at.unwrap_or(self.booked_at)
    }
}

impl Attempt {
    pub fn payment(&self) -> Option<&Payment> {
        match &self.state {
            AttemptState::Paid(payment) => Some(payment),
            _ => None,
        }
    }

    /// Whether the channel has reported the payment. An operator's finding alone does not count.
    pub(crate) fn is_payment_confirmed(&self) -> bool {
        let is_only_found = self.finding.as_ref().is_some_and(|finding| {
            finding.outcome == FoundOutcome::Happened
                && finding.verdict != Some(FindingVerdict::Confirmed)
        });
        self.payment().is_some() && !is_only_found
    }

    pub fn kept_payment(&self) -> Option<&Payment> {
        self.payment().filter(|payment| !payment.unwanted)
    }

    pub fn ending(&self) -> Option<&Ending> {
        match &self.state {
            AttemptState::Closing(ending) | AttemptState::Closed { ending, .. } => Some(ending),
            AttemptState::Open | AttemptState::Paid(_) => None,
        }
    }

    /// Whether the channel has yet to say that it is paid or closed.
    pub fn is_live(&self) -> bool {
        matches!(self.state, AttemptState::Open | AttemptState::Closing(_))
    }

    pub(crate) fn is_closing(&self) -> bool {
        matches!(self.state, AttemptState::Closing(_))
    }

    /// What a payment of this attempt adds to a wallet.
    pub fn credit(&self) -> Fen {
        self.trade.amount.saturating_sub(self.handling_fee)
    }

    /// Whether a job still polls the channel about the attempt. Only then can a finding end it.
    pub fn is_unsettled(&self) -> bool {
        self.next_check.is_some()
    }

    /// Set while the payer may be out of pocket, and only the channel's support can tell.
    pub fn doubt(&self) -> Option<&Refusal> {
        self.doubt.as_ref().filter(|_| self.is_unsettled())
    }

    pub fn is_stuck(&self) -> bool {
        self.next_check.is_some() && (self.unclear_checks >= STUCK_AFTER || self.doubt.is_some())
    }
}
