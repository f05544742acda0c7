//! Setting operators' switches, and releasing the refunds that one of them held back.

use std::time::Duration;

use futures_util::TryStreamExt;

use crate::error::Result;
use crate::gateway::Gateway;
use crate::model::{
    ChannelId, Job, MerchantId, Queue, RefundState, RefundSummary, Release, Switches,
};
use crate::store::layout::{Flag, order_key};
use crate::store::{Index, JobMessage, Record, Stored};
use crate::time::Timestamp;

const SWEEP_GAP: Duration = Duration::from_secs(20);
/// A refund held just before the switch may take this long to show in the index.
const INDEX_LAG: Duration = Duration::from_mins(2);

pub struct OperatorSwitches<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
}

impl Gateway {
    pub fn switches<'a>(&'a self, merchant: &'a MerchantId) -> OperatorSwitches<'a> {
        OperatorSwitches { gateway: self, merchant }
    }
}

impl OperatorSwitches<'_> {
    pub async fn read(&self) -> Result<Stored<Switches>> {
        self.gateway.store.get_or(Switches::new(self.merchant.clone())).await
    }

    /// A cheaper read for payers' requests, which all read this one item. It may be a second out of
    /// date.
    pub async fn read_eventually_consistent(&self) -> Result<Switches> {
        let unset = Switches::new(self.merchant.clone());
        Ok(self.gateway.store.get_eventually_consistent(&unset.key()).await?.unwrap_or(unset))
    }

    /// Once switching off has returned, no delayed refund is sent, because each send checks the
    /// switch in its commit.
    pub async fn set_auto_refunds(&self, on: bool) -> Result<()> {
        self.edit(|switches, now| switches.set_auto_refunds(on, now)).await
    }

    pub async fn set_channel_open(&self, channel: ChannelId, open: bool) -> Result<()> {
        self.edit(|switches, now| switches.edit_channel(channel, now).closed = !open).await
    }

    pub async fn rename_channel(&self, channel: ChannelId, name: &str) -> Result<()> {
        self.edit(|switches, now| switches.edit_channel(channel, now).name = Some(name.into()))
            .await
    }

    async fn edit(&self, edit: impl Fn(&mut Switches, Timestamp)) -> Result<()> {
        let (stored, now) = (self.read().await?, self.gateway.world.now());
        self.gateway.store.force_write(stored, |switches| edit(switches, now)).await
    }
}

/// The switches' job: wakes every held refund.
pub(crate) async fn release_refunds(gateway: &Gateway, switches: Stored<Switches>) -> Result<()> {
    let partition = Flag::WaitingRefunds.partition(&switches.merchant);
    let held = async {
        let mut waiting = gateway.store.list(Index::Flag, partition, Timestamp::ALL);
        let (mut messages, due) = (Vec::new(), gateway.world.now());
        while let Some(refund) = waiting.try_next().await? {
            if let Some(RefundSummary { state: RefundState::Waiting, held: true }) =
                refund.summary()?
                && let Some(order) = refund.key.order()
            {
                messages
                    .push(JobMessage::new(order_key(&order), Job { due, queue: Queue::Refunds }));
            }
        }
        Ok(messages)
    };
    sweep(gateway, switches, |switches| &mut switches.release, held).await
}

/// Sends the messages that wake what a switch held, again and again until `held` finds nothing.
pub(super) async fn sweep<T: Record>(
    gateway: &Gateway,
    switch: Stored<T>,
    release_of: fn(&mut T) -> &mut Option<Release>,
    held: impl Future<Output = Result<Vec<JobMessage>>>,
) -> Result<()> {
    let (store, now) = (&gateway.store, gateway.world.now());
    let claimed = store.modify(switch, |switch| {
        let release = release_of(switch).as_mut().filter(|release| release.next_sweep <= now)?;
        release.next_sweep = now + SWEEP_GAP;
        Some(*release)
    });
    let (switch, Some(release)) = claimed.await? else { return Ok(()) };
    let messages = held.await?;
    if messages.is_empty() && now >= release.since + INDEX_LAG {
        store.modify(switch, |switch| release_of(switch).take_if(|it| *it == release)).await?;
    }
    store.queues.send(messages).await;
    Ok(())
}
