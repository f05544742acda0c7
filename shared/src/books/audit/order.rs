//! Reading an order's items for the audit, and making sure of what they seem to show.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::{Audit, Checked, Violation, ViolationKind, rules};
use crate::error::{Error, Result};
use crate::model::{Entry, Notification, Order, OrderId};
use crate::store::layout::{ENTRY, NOTIFICATION, ORDER, order_key};
use crate::store::{Inspected, Record, wallet_key};
use crate::time::Timestamp;

const READS: usize = 8;
/// A query can see part of a transaction, though only for a moment.
const REREAD_GAP: Duration = Duration::from_millis(100);

/// What one read of an order's partition showed.
#[derive(Default, PartialEq)]
struct Reading {
    revision: Option<String>,
    faults: Vec<(ViolationKind, String)>,
}

impl Reading {
    fn read<T: Record>(&mut self, item: &Inspected) -> Option<T> {
        let unreadable = |error: Error| (ViolationKind::UnreadableItem, error.to_string());
        item.read().map_err(|error| self.faults.push(unreadable(error))).ok()
    }
}

impl Audit<'_> {
    /// A fault counts only if two reads in a row show it, with no write to the order between them.
    pub(super) async fn check_order(&self, id: &OrderId) -> Result<Checked> {
        let mut earlier = Reading::default();
        for _ in 0..READS {
            let reading = self.read_order(id).await?;
            if reading.faults.is_empty() || reading == earlier {
                let violation = |(kind, detail)| Violation {
                    kind,
                    order: Some(id.clone()),
                    wallet: None,
                    detail,
                };
                return Ok(Checked::Order(reading.faults.into_iter().map(violation).collect()));
            }
            earlier = reading;
            self.gateway.world.sleep(REREAD_GAP).await;
        }
        Ok(Checked::Restless(format!("order {id}")))
    }

    /// Such an order is met in its own list. A missing or unreadable one is not.
    pub(super) async fn is_placed_in(
        &self,
        id: &OrderId,
        span: &RangeInclusive<Timestamp>,
    ) -> Result<bool> {
        match self.gateway.any_order(id).await {
            Ok(order) => Ok(order.is_some_and(|order| span.contains(&order.created_at))),
            Err(Error::Internal(_)) => Ok(false),
            Err(error) => Err(error),
        }
    }

    async fn read_order(&self, id: &OrderId) -> Result<Reading> {
        let store = &self.gateway.store;
        let items = store.inspect(&order_key(id).pk).await?;
        let of_kind = |kind| items.iter().filter(move |item| item.key.kind() == kind);
        let mut reading = Reading::default();

        let entries: Vec<Entry> = of_kind(ENTRY).filter_map(|item| reading.read(item)).collect();
        reading.faults.extend(entries.iter().filter_map(rules::balance));
        for item in of_kind(NOTIFICATION) {
            let notification = reading.read::<Notification>(item);
            let fault = notification.and_then(|it| rules::notification_job(&it, item.job_due()));
            reading.faults.extend(fault);
        }
        if let Some(item) = of_kind(ORDER).next() {
            reading.revision = item.revision().map(str::to_owned);
            if let Some(order) = reading.read::<Order>(item) {
                reading.faults.extend(rules::order(&order, &entries, item.job_due()));
            }
        } else {
            let detail = format!("the order is gone, leaving {} entries", entries.len());
            reading.faults.push((ViolationKind::LedgerMismatch, detail));
        }
        // A wallet that is gone is in no list, so only its entries can tell.
        if let Some(wallet) = entries.iter().find_map(Entry::wallet)
            && store.inspect(&wallet_key(self.merchant, wallet).pk).await?.is_empty()
        {
            let detail = format!("wallet {wallet} has entries but is gone");
            reading.faults.push((ViolationKind::WalletMismatch, detail));
        }
        Ok(reading)
    }
}
