//! The operators' switch that stops all of a merchant's payouts.

use futures_util::TryStreamExt;

use super::Payouts;
use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{Job, PayoutHold, PayoutSummary, PayoutSwitch, Queue};
use crate::payments::switches::sweep;
use crate::store::layout::Flag;
use crate::store::{Index, JobMessage, Stored};
use crate::time::Timestamp;

impl Payouts<'_> {
    pub async fn is_switched_on(&self) -> Result<bool> {
        Ok(self.switch().await?.is_on)
    }

    /// Once switching off has returned, no send begins. Payouts are still accepted, and wait.
    pub async fn set_switch(&self, is_on: bool) -> Result<()> {
        let (stored, now) = (self.switch().await?, self.gateway.world.now());
        self.gateway.store.force_write(stored, |switch| switch.set(is_on, now)).await
    }

    pub(super) async fn switch(&self) -> Result<Stored<PayoutSwitch>> {
        self.gateway.store.get_or(PayoutSwitch::new(self.merchant.clone())).await
    }
}

/// The switch's job: wakes every payout that it held.
pub(crate) async fn release_payouts(gateway: &Gateway, switch: Stored<PayoutSwitch>) -> Result<()> {
    let partition = Flag::WaitingPayouts.partition(&switch.merchant);
    let held = async {
        let mut waiting = gateway.store.list(Index::Flag, partition, Timestamp::ALL);
        let (mut messages, due) = (Vec::new(), gateway.world.now());
        while let Some(row) = waiting.try_next().await? {
            if let Some(PayoutSummary { hold: Some(PayoutHold::Switch), .. }) = row.summary()? {
                messages.push(JobMessage::new(row.key, Job { due, queue: Queue::Payouts }));
            }
        }
        Ok(messages)
    };
    sweep(gateway, switch, |switch| &mut switch.release, held).await
}
