//! Something a channel said that does not fit our books, kept for a person to look at.

use serde::{Deserialize, Serialize};

use super::{ChannelId, MerchantId, OrderId};
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Incident {
    /// A digest of the contents, so that a repeated callback makes one incident.
    pub id: String,
    pub merchant: MerchantId,
    pub order: Option<OrderId>,
    pub channel: ChannelId,
    /// The payment's or refund's number as the channel gave it.
    pub number: String,
    pub detail: String,
    pub at: Timestamp,
    pub resolution: Option<Resolution>,
}

/// A person's word that something has been dealt with.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Resolution {
    pub operator: String,
    pub note: String,
    pub at: Timestamp,
}
