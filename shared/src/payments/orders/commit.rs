//! The only place where an order is written: with its ledger entries, its wallet's balance, its
//! notifications and its job, all in one transaction.

use super::Orders;
use crate::error::Result;
use crate::model::rules::Change;
use crate::model::{Denial, Order, Switches};
use crate::model::{Incident, Refund};
use crate::store::Record;
use crate::store::{Commit, Companions, RACE_ROUNDS, Stored, lost_every_race};

impl Orders<'_> {
    /// Applies a rule and commits what it did, running it again whenever another writer wins.
    pub(crate) async fn change<R>(
        &self,
        order: Stored<Order>,
        rule: impl FnMut(&mut Change) -> Result<R, Denial>,
    ) -> Result<(Stored<Order>, R)> {
        Box::pin(self.change_with(false, order, rule)).await
    }

    /// With `reads_switches`, the rule sees them and the commit holds only if they are unchanged.
    pub(super) async fn change_with<R>(
        &self,
        reads_switches: bool,
        mut order: Stored<Order>,
        mut rule: impl FnMut(&mut Change) -> Result<R, Denial>,
    ) -> Result<(Stored<Order>, R)> {
        let (mut wallet_refuses, mut wallet_balance) = (false, None);
        for round in 0..RACE_ROUNDS {
            let switches = if reads_switches {
                Some(self.gateway.switches(self.merchant).read().await?)
            } else {
                None
            };
            let mut change = Change::new(Order::clone(&order), self.now());
            change.is_new = !order.is_saved();
            (change.wallet_refuses, change.wallet_balance) = (wallet_refuses, wallet_balance);
            change.auto_refunds = switches.as_ref().map(|switches| switches.auto_refunds);
            let result = rule(&mut change)?;
            if order.is_saved() && change.order == *order && !change.insists {
                self.keep_incidents(&change.incidents).await?;
                return Ok((order, result));
            }
            let companions = self.companions(&order, &change, switches.as_ref()).await?;
            let wallet = change.order.wallet.as_ref().map(|wallet| wallet.id.clone());
            match self.gateway.store.commit(&order, change.order, companions).await? {
                Commit::Done(saved) => {
                    for entry in change.entries {
                        tracing::info!(order_id = %saved.id, kind = ?entry.kind, "booked");
                    }
                    change.incidents.iter().for_each(Incident::raise_alarm);
                    return Ok((saved, result));
                }
                Commit::WalletRefused => {
                    // A second refusal is of a wallet in a later format, which reading it reports.
                    if let Some(id) = wallet.filter(|_| change.ignores_lock || wallet_refuses) {
                        let wallet = self.gateway.store.wallet(self.merchant, &id).await?;
                        wallet_balance = Some(wallet.balance);
                    }
                    wallet_refuses = true;
                }
                Commit::Stale(fresh) => {
                    (order, wallet_refuses, wallet_balance) = (fresh, false, None);
                    self.gateway.world.back_off(round).await;
                }
            }
        }
        Err(lost_every_race())
    }

    /// For a rule that reports something and changes nothing.
    async fn keep_incidents(&self, incidents: &[Incident]) -> Result<()> {
        for Incident { order, channel, number, detail, .. } in incidents {
            let kept = self.gateway.incidents(self.merchant);
            kept.record(order.as_ref(), *channel, number, detail).await?;
        }
        Ok(())
    }

    async fn companions(
        &self,
        before: &Order,
        change: &Change,
        switches: Option<&Stored<Switches>>,
    ) -> Result<Companions<'_>> {
        let store = &self.gateway.store;
        let mut companions = store.companions();
        if let Some(switches) = switches {
            companions.require_unchanged(switches)?;
        }
        for entry in &change.entries {
            companions.put(entry.clone())?;
        }
        companions.move_wallet(&change.entries, change.ignores_lock)?;
        for incident in &change.incidents {
            // One that was raised before keeps its resolution.
            if store.get::<Incident>(&incident.key()).await?.is_none() {
                companions.put(incident.clone())?;
            }
        }
        for notification in &change.notifications {
            companions.put(notification.clone())?;
        }
        for refund in &change.order.refunds {
            let row = change.order.refund_row(refund);
            let old_row = |old: &Refund| before.refund_row(old);
            match before.refund(&refund.number).map(old_row) {
                None => companions.put(row)?,
                // Read first, so that a later release's fields in it survive.
                Some(old) if old != row => {
                    companions.replace(store.get(&row.key()).await?.as_ref(), row)?;
                }
                Some(_) => {}
            }
        }
        Ok(companions)
    }
}
