//! Reading an order's or a payout's items for the audit, and reading them again to confirm a violation.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::{Audit, Checked, Violation, ViolationKind, rules};
use crate::error::{Error, Result};
use crate::model::{Entry, EventBatch, Notification, Order, OrderId, Payout};
use crate::store::layout::{ENTRY, EVENTS, NOTIFICATION, ORDER, order_key};
use crate::store::payout_layout::PAYOUT;
use crate::store::{RawItem, Record, wallet_key};
use crate::time::Timestamp;

const READS: usize = 8;
/// A query can see part of a transaction, though only for a moment.
const REREAD_GAP: Duration = Duration::from_millis(100);

/// What one read of an order's partition showed.
#[derive(Default, PartialEq)]
struct Snapshot {
    revision: Option<String>,
    faults: Vec<(ViolationKind, String)>,
}

impl Snapshot {
    fn into_checked(self, id: &OrderId) -> Checked {
        let is_payout = id.as_payout_id().is_some();
        let violation = |(kind, detail)| match is_payout {
            true => Violation {
                kind,
                order: None,
                wallet: None,
                detail: format!("payout {id}: {detail}"),
            },
            false => Violation { kind, order: Some(id.clone()), wallet: None, detail },
        };
        let violations = self.faults.into_iter().map(violation).collect();
        if is_payout { Checked::Payout(violations) } else { Checked::Order(violations) }
    }
    fn read<T: Record>(&mut self, item: &RawItem) -> Option<T> {
        let unreadable = |error: Error| (ViolationKind::UnreadableItem, error.to_string());
        item.read().map_err(|error| self.faults.push(unreadable(error))).ok()
    }
}

impl Audit<'_> {
    /// A fault counts only if two reads in a row show it, with no write to the order between them.
    pub(super) async fn check_order(&self, id: &OrderId) -> Result<Checked> {
        let mut earlier = Snapshot::default();
        for _ in 0..READS {
            let snapshot = self.read_order(id).await?;
            if snapshot.faults.is_empty() || snapshot == earlier {
                return Ok(snapshot.into_checked(id));
            }
            earlier = snapshot;
            self.gateway.world.sleep(REREAD_GAP).await;
        }
        Ok(Checked::KeptChanging(format!("order {id}")))
    }

    /// Whether the audit will reach this order through the list of orders. It will not if the order
    /// is missing or unreadable.
    pub(super) async fn is_placed_in(
        &self,
        id: &OrderId,
        span: &RangeInclusive<Timestamp>,
    ) -> Result<bool> {
        let created_at = match id.as_payout_id() {
            Some(id) => self.gateway.any_payout(&id).await.map(|it| it.map(|it| it.created_at)),
            None => self.gateway.any_order(id).await.map(|it| it.map(|it| it.created_at)),
        };
        match created_at {
            Ok(at) => Ok(at.is_some_and(|at| span.contains(&at))),
            Err(Error::Internal(_)) => Ok(false),
            Err(error) => Err(error),
        }
    }

    async fn read_order(&self, id: &OrderId) -> Result<Snapshot> {
        let store = &self.gateway.store;
        let items = store.inspect(&order_key(id).pk).await?;
        let of_kind = |kind| items.iter().filter(move |item| item.key.kind() == kind);
        let mut snapshot = Snapshot::default();

        let entries: Vec<Entry> = of_kind(ENTRY).filter_map(|item| snapshot.read(item)).collect();
        snapshot.faults.extend(entries.iter().filter_map(rules::balance));
        for item in of_kind(NOTIFICATION) {
            let notification = snapshot.read::<Notification>(item);
            let fault = notification.and_then(|it| rules::notification_job(&it, item.job_due()));
            snapshot.faults.extend(fault);
        }
        for item in of_kind(EVENTS) {
            let batch = snapshot.read::<EventBatch>(item);
            snapshot
                .faults
                .extend(batch.and_then(|it| rules::event_batch_job(&it, item.job_due())));
        }
        if let Some(item) = of_kind(ORDER).next() {
            snapshot.revision = item.revision().map(str::to_owned);
            if let Some(order) = snapshot.read::<Order>(item) {
                snapshot.faults.extend(rules::order(&order, &entries, item.job_due()));
            }
        } else if let Some(item) = of_kind(PAYOUT).next() {
            snapshot.revision = item.revision().map(str::to_owned);
            if let Some(payout) = snapshot.read::<Payout>(item) {
                snapshot.faults.extend(super::payout::faults(&payout, &entries, item.job_due()));
            }
        } else {
            let detail = format!("the order is gone, leaving {} entries", entries.len());
            snapshot.faults.push((ViolationKind::LedgerMismatch, detail));
        }
        // A deleted wallet is in no list, so only its ledger entries reveal the loss.
        if let Some(wallet) = entries.iter().find_map(Entry::wallet)
            && store.inspect(&wallet_key(self.merchant, wallet).pk).await?.is_empty()
        {
            let detail = format!("wallet {wallet} has entries but is gone");
            snapshot.faults.push((ViolationKind::WalletMismatch, detail));
        }
        Ok(snapshot)
    }
}
