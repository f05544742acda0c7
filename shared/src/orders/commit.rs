//! The only place where an order is written: with its ledger entries, its wallet's balance, its
//! notifications and its job, all in one transaction.

use super::Orders;
use crate::error::Result;
use crate::model::rules::Change;
use crate::model::{Denial, Order, Switches};
use crate::store::{Commit, Companions, RACE_ROUNDS, Stored, lost_every_race};

impl Orders<'_> {
    /// Applies a rule and commits what it did, running it again whenever another writer wins.
    pub(crate) async fn change<R>(
        &self,
        order: Stored<Order>,
        rule: impl FnMut(&mut Change) -> Result<R, Denial>,
    ) -> Result<(Stored<Order>, R)> {
        self.change_with(false, order, rule).await
    }

    /// With `reads_switches`, the rule sees them and the commit holds only if they are unchanged.
    pub(super) async fn change_with<R>(
        &self,
        reads_switches: bool,
        mut order: Stored<Order>,
        mut rule: impl FnMut(&mut Change) -> Result<R, Denial>,
    ) -> Result<(Stored<Order>, R)> {
        let mut wallet_refuses = false;
        for round in 0..RACE_ROUNDS {
            let switches = if reads_switches {
                Some(self.gateway.switches(self.merchant).read().await?)
            } else {
                None
            };
            let mut change = Change::new(Order::clone(&order), self.now());
            change.is_new = !order.is_saved();
            change.wallet_refuses = wallet_refuses;
            change.auto_refunds = switches.as_ref().map(|switches| switches.auto_refunds);
            let result = rule(&mut change)?;
            if order.is_saved() && change.order == *order && !change.insists {
                return Ok((order, result));
            }

            let companions = self.companions(&order, &change, switches.as_ref())?;
            match self.gateway.store.commit(&order, change.order, companions).await? {
                Commit::Done(saved) => {
                    for entry in change.entries {
                        tracing::info!(order_id = %saved.id, kind = ?entry.kind, "booked");
                    }
                    return Ok((saved, result));
                }
                Commit::WalletRefused => wallet_refuses = true,
                Commit::Stale(fresh) => {
                    (order, wallet_refuses) = (fresh, false);
                    self.gateway.world.back_off(round).await;
                }
            }
        }
        Err(lost_every_race())
    }

    fn companions(
        &self,
        before: &Order,
        change: &Change,
        switches: Option<&Stored<Switches>>,
    ) -> Result<Companions<'_>> {
        let mut companions = self.gateway.store.companions();
        if let Some(switches) = switches {
            companions.require_unchanged(switches)?;
        }
        for entry in &change.entries {
            companions.put(entry.clone())?;
        }
        companions.move_wallet(&change.entries)?;
        for notification in &change.notifications {
            companions.put(notification.clone())?;
        }
        for refund in &change.order.refunds {
            let row = change.order.refund_row(refund);
            if before.refund(&refund.number).is_none_or(|old| before.refund_row(old) != row) {
                companions.put(row)?;
            }
        }
        Ok(companions)
    }
}
