//! An attempt: one try at one channel to have an order paid.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

use super::Finding;
use super::schedule::STUCK_AFTER;
use super::{Details, Launch, Receipt, Refusal, Trade, UnclearAnswer, is_default};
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
    /// Kept back from a wallet's recharge.
    #[serde(default, skip_serializing_if = "is_default")]
    pub handling_fee: Fen,
    /// How often it was asked for again, where the caller has that counted.
    #[serde(default, skip_serializing_if = "is_default")]
    pub repeats: u32,
    /// Told when it is paid.
    #[serde(default, skip_serializing_if = "is_default")]
    pub notify_url: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub details: Details,
    /// Tells a repeat from another barcode without storing either.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) barcode_digest: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) launched_at: Option<Timestamp>,
    /// Until then one caller is creating the trade. A second create would void its QR code.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) creating_until: Option<Timestamp>,
    /// An earlier create may have reached the channel, so a refusal now proves nothing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) recreated: bool,
    /// Its end is reported to a cashier, so a payment after that goes back even if the order is open.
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
    /// Why it is closed here although its channel cannot say whether the payer was charged.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) doubt: Option<Refusal>,
    /// The latest. It stays once the attempt has ended.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unclear_answer: Option<UnclearAnswer>,
    /// Set if an operator ended it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub finding: Option<Finding>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) outside_refunds: OutsideRefunds,
}

/// What a channel has shown of a payment's refunds that we did not send, or had given up.
///
/// Some messages name a refund and others give only a running total. Each kind yields a sum that
/// has surely gone back, so the greater of the two is booked, and no refund is counted twice.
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
    /// Given up here, but the channel has yet to confirm it.
    Closing(Ending),
    /// A late payment can still follow, and then goes back.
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
    /// The channel closed it unasked.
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
    /// Why the attempt had been given up, if the payment came after that.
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
    /// By the channel's clock where it gave a time.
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

    /// What paying it adds to a wallet.
    pub fn credit(&self) -> Fen {
        self.trade.amount.saturating_sub(self.handling_fee)
    }

    /// Whether it is still being followed, so that an operator's finding could end it.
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
