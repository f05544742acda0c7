//! The changes to the books that the journal stores.

use serde::{Deserialize, Serialize};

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
}

/// A callback that has not been acknowledged yet.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Delivery {
    pub(crate) id: DeliveryId,
    pub(crate) due_ms: i64,
    pub(crate) times_sent: usize,
}

/// A trade's id, and the event that the callback reports.
pub(crate) type DeliveryId = (u64, Event);
