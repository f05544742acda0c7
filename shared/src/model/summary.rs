//! The summaries that indexes hold, so that searching and counting read no whole orders.

use serde::{Deserialize, Serialize, Serializer};

use super::{
    Api, AttemptState, ChannelId, Ending, Entry, EntryKind, MerchantId, Order, OrderState,
    PayoutHold, PayoutState, Refund, RefundNo, RefundState, is_default,
};
use crate::money::Fen;
use crate::time::Timestamp;

/// An order's status, in the terms that people search by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OrderStatus {
    Unpaid,
    /// The latest attempt was refused or closed by its channel, and no other is under way.
    Failed,
    Paid,
    PaidTwice,
    Closed,
}

// Indexes hold each summary as a JSON array, which keeps its rows small. Serde reads a struct from
// an array by position, so the order of the fields below is part of the stored format.

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub(crate) struct OrderSummary {
    pub(crate) status: OrderStatus,
    pub(crate) attempts: Vec<AttemptSummary>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub(crate) struct AttemptSummary {
    pub(crate) channel: ChannelId,
    pub(crate) created_at: Timestamp,
    /// When its payment was booked.
    pub(crate) booked_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub(crate) struct RefundSummary {
    pub(crate) state: RefundState,
    pub(crate) held: bool,
}

/// A ledger entry in which money went through a channel.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub(crate) struct MovementSummary {
    pub(crate) kind: EntryKind,
    pub(crate) channel: ChannelId,
    pub(crate) amount: Fen,
    /// Our number for the payment or the refund.
    pub(crate) number: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub(crate) struct PayoutSummary {
    pub(crate) state: PayoutState,
    pub(crate) channel: ChannelId,
    pub(crate) hold: Option<PayoutHold>,
}

impl Serialize for PayoutSummary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.state, self.channel, self.hold).serialize(serializer)
    }
}

impl Serialize for OrderSummary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.status, &self.attempts).serialize(serializer)
    }
}

impl Serialize for AttemptSummary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.channel, self.created_at, self.booked_at).serialize(serializer)
    }
}

impl Serialize for RefundSummary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.state, self.held).serialize(serializer)
    }
}

impl Serialize for MovementSummary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.kind, self.channel, self.amount, &self.number).serialize(serializer)
    }
}

/// An item that represents one refund in the indexes. An order's own item can have only one
/// position in each index.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RefundRow {
    pub(crate) merchant: MerchantId,
    pub(crate) api: Api,
    pub(crate) number: RefundNo,
    pub(crate) reference: String,
    pub(crate) requested_at: Timestamp,
    pub(crate) state: RefundState,
    pub(crate) held: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) needs_attention: bool,
}

impl Entry {
    /// `None` unless money went through a channel.
    pub(crate) fn summary(&self) -> Option<MovementSummary> {
        let (channel, amount) = self.channel_movement()?;
        Some(MovementSummary { kind: self.kind, channel, amount, number: self.number.clone() })
    }
}

impl Order {
    pub fn status(&self) -> OrderStatus {
        let payments = self.attempts.iter().filter(|attempt| attempt.payment().is_some()).count();
        let has_failed = matches!(
            self.attempts.last().map(|attempt| &attempt.state),
            Some(AttemptState::Closed { ending: Ending::Refused(_) | Ending::ClosedByChannel, .. })
        );
        match self.state {
            OrderState::Paid { .. } if payments > 1 => OrderStatus::PaidTwice,
            OrderState::Paid { .. } => OrderStatus::Paid,
            OrderState::Closed { .. } => OrderStatus::Closed,
            _ if has_failed && !self.attempts.iter().any(|it| it.is_live()) => OrderStatus::Failed,
            OrderState::Open | OrderState::Closing(_) => OrderStatus::Unpaid,
        }
    }

    pub(crate) fn summary(&self) -> OrderSummary {
        let attempts = self.attempts.iter().map(|attempt| {
            let booked_at = attempt.payment().map(|payment| payment.booked_at);
            AttemptSummary {
                channel: attempt.trade.channel,
                created_at: attempt.created_at,
                booked_at,
            }
        });
        OrderSummary { status: self.status(), attempts: attempts.collect() }
    }

    pub(crate) fn refund_row(&self, refund: &Refund) -> RefundRow {
        RefundRow {
            merchant: self.merchant.clone(),
            api: self.reference.api,
            number: refund.number.clone(),
            reference: refund.reference.clone(),
            requested_at: refund.requested_at,
            state: refund.state,
            held: refund.held,
            needs_attention: refund.needs_attention,
        }
    }
}
