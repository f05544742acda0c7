//! An order's places in the cursor lists. Each list has its own rows, so that a page of one costs
//! the same however long the others are.

use serde::{Deserialize, Serialize};

use super::{MerchantId, Order, OrderId, OrderState, Publishing};
use crate::time::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Collection {
    /// All checkouts. Merging the next three would miss one that moves between them meanwhile.
    Checkouts,
    OpenCheckouts,
    PaidCheckouts,
    ExpiredCheckouts,
    Payments,
    Charges,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ListingRow {
    pub(crate) merchant: MerchantId,
    pub(crate) order: OrderId,
    pub(crate) collection: Collection,
    pub(crate) at: Timestamp,
}

impl Order {
    /// The time under which `collection` lists the order, if it does.
    pub fn listed_at(&self, collection: Collection) -> Option<Timestamp> {
        let as_checkout = match self.state {
            OrderState::Open | OrderState::Closing(_) => Collection::OpenCheckouts,
            OrderState::Paid { .. } => Collection::PaidCheckouts,
            OrderState::Closed { .. } => Collection::ExpiredCheckouts,
        };
        match (collection, self.publishing?) {
            (Collection::Charges, _) => Some(self.payment()?.1.booked_at),
            (Collection::Payments, Publishing::Payment) => Some(self.created_at),
            (Collection::Payments, Publishing::Checkout) => Some(self.attempts.first()?.created_at),
            (Collection::Checkouts, Publishing::Checkout) => Some(self.created_at),
            (_, Publishing::Checkout) => (collection == as_checkout).then_some(self.created_at),
            (_, Publishing::Payment) => None,
        }
    }

    pub(crate) fn listing_rows(&self) -> Vec<ListingRow> {
        use Collection::*;
        let row = |collection| {
            let (merchant, order) = (self.merchant.clone(), self.id.clone());
            Some(ListingRow { merchant, order, collection, at: self.listed_at(collection)? })
        };
        let all = [Checkouts, OpenCheckouts, PaidCheckouts, ExpiredCheckouts, Payments, Charges];
        all.into_iter().filter_map(row).collect()
    }
}
