//! The changes to the books that the journal stores.

use serde::{Deserialize, Serialize};

use super::payout::{Payout, PayoutState};
use super::providers::Mandate;
use super::site::Site;
use super::trade::{Channel, Event, Trade};

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Record {
    Merchant(String),
    Trade(Box<Trade>),
    Site(Box<Site>),
    Delivery(Delivery),
    DeliveryEnded(DeliveryId),
    Rotations(Channel, usize),
    Payout(Box<Payout>),
    Mandate(Mandate),
    /// Where Alipay posts a merchant's messages.
    Subscription {
        merchant: String,
        url: String,
    },
}

/// A callback that has not been acknowledged yet.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Delivery {
    pub(crate) id: DeliveryId,
    pub(crate) due_ms: i64,
    pub(crate) times_sent: usize,
}

/// What a callback reports. It is untagged because existing journals hold a trade's as a pair.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum DeliveryId {
    Trade(u64, Event),
    Payout { id: u64, state: PayoutState },
}
