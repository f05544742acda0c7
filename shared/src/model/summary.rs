//! The little that searches filter on, kept in an index so that counting reads no whole order.

use serde::{Deserialize, Serialize};

use super::is_default;
use super::{
    Api, AttemptState, ChannelId, Ending, MerchantId, Order, OrderState, Refund, RefundNo,
    RefundState,
};
use crate::time::Timestamp;

/// Where an order stands, in the terms that people search by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    Unpaid,
    /// The latest attempt was refused or closed by its channel, and no other is under way.
    Failed,
    Paid,
    PaidTwice,
    Closed,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct OrderSummary(pub(crate) Standing, pub(crate) Vec<AttemptSummary>);

/// Its channel, when it began, and when its payment was booked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct AttemptSummary(
    pub(crate) ChannelId,
    pub(crate) Timestamp,
    pub(crate) Option<Timestamp>,
);

/// Stands for a refund in the indexes, which hold one position for each item.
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

impl Order {
    pub fn standing(&self) -> Standing {
        let payments = self.attempts.iter().filter(|attempt| attempt.payment().is_some()).count();
        let has_failed = matches!(
            self.attempts.last().map(|attempt| &attempt.state),
            Some(AttemptState::Closed { ending: Ending::Refused(_) | Ending::ClosedByChannel, .. })
        );
        match self.state {
            OrderState::Paid { .. } if payments > 1 => Standing::PaidTwice,
            OrderState::Paid { .. } => Standing::Paid,
            OrderState::Closed { .. } => Standing::Closed,
            _ if has_failed && !self.attempts.iter().any(|it| it.is_live()) => Standing::Failed,
            OrderState::Open | OrderState::Closing(_) => Standing::Unpaid,
        }
    }

    pub(crate) fn summary(&self) -> OrderSummary {
        let attempts = self.attempts.iter().map(|attempt| {
            let booked_at = attempt.payment().map(|payment| payment.booked_at);
            AttemptSummary(attempt.trade.channel, attempt.created_at, booked_at)
        });
        OrderSummary(self.standing(), attempts.collect())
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
