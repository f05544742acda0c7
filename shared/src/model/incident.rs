//! Something a channel said that does not fit our books, kept for a person to look at.

use serde::{Deserialize, Serialize};

use super::{ChannelId, MerchantId, OrderId};
use crate::signing::md5_hex;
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

impl Incident {
    pub(crate) fn new(
        (merchant, order): (&MerchantId, Option<&OrderId>),
        channel: ChannelId,
        number: &str,
        detail: &str,
        at: Timestamp,
    ) -> Incident {
        Incident {
            id: md5_hex(format!("{merchant}|{channel}|{number}|{detail}")),
            merchant: merchant.clone(),
            order: order.cloned(),
            channel,
            number: number.chars().take(64).collect(),
            detail: detail.chars().take(300).collect(),
            at,
            resolution: None,
        }
    }

    pub(crate) fn raise_alarm(&self) {
        let Incident { merchant, order, detail, .. } = self;
        let order_id = order.as_ref().map(OrderId::as_str);
        tracing::warn!(metric = "Incidents", %merchant, order_id, detail);
    }
}

/// An operator's note that something has been dealt with.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Resolution {
    pub operator: String,
    pub note: String,
    pub at: Timestamp,
}
