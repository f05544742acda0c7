//! What can be done with a payout. The rules are in `model`; here they meet the table. Requests only
//! store what is wanted, and the payouts' worker alone calls the channels.

mod commit;
mod creating;
mod switch;
mod work;

use std::time::Duration;

pub use creating::{NewPayout, PayoutError};
pub(crate) use switch::release_payouts;

use crate::channels::PayoutCallback;
use crate::error::Result;
use crate::gateway::Gateway;
use crate::merchants::ChannelAccount;
use crate::model::{
    AccountId, ChannelId, Denial, Entry, MerchantId, Payout, PayoutId, PayoutNo, Resolution,
};
use crate::store::Stored;
use crate::store::layout::ENTRY;
use crate::store::payout_layout::payout_key;

/// How long a request waits for the worker, in order to answer with what the channel said.
const MAX_WAIT: Duration = Duration::from_secs(3);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// One merchant's payouts. Another merchant's payout is reported as missing.
#[derive(Clone, Copy)]
pub struct Payouts<'a> {
    gateway: &'a Gateway,
    merchant: &'a MerchantId,
}

impl Gateway {
    pub fn payouts<'a>(&'a self, merchant: &'a MerchantId) -> Payouts<'a> {
        Payouts { gateway: self, merchant }
    }

    /// Any merchant's payout, for the page whose credential is the payout's own secret.
    pub async fn any_payout(&self, id: &PayoutId) -> Result<Option<Stored<Payout>>> {
        self.store.get(&payout_key(id)).await
    }
}

impl Payouts<'_> {
    pub async fn get(&self, id: &PayoutId) -> Result<Stored<Payout>> {
        Ok(self.find(id).await?.ok_or(Denial::NoSuchPayout)?)
    }

    /// A payout's ledger entries, oldest first.
    pub async fn entries(&self, payout: &Payout) -> Result<Vec<Entry>> {
        let entries = self.gateway.store.get_kind(&payout_key(&payout.id).pk, ENTRY).await?;
        Ok(entries.into_iter().map(Stored::into_inner).collect())
    }

    pub async fn approve(&self, payout: Stored<Payout>, by: &Resolution) -> Result<Stored<Payout>> {
        Ok(self.change(payout, |change| change.approve(by)).await?.0)
    }

    pub async fn reject(&self, payout: Stored<Payout>, by: &Resolution) -> Result<Stored<Payout>> {
        Ok(self.change(payout, |change| change.reject(by)).await?.0)
    }

    /// Gives the payout cancelled, or paid if its payee was quicker. If its channel has said neither
    /// yet, the job carries on.
    pub async fn cancel(
        &self,
        payout: Stored<Payout>,
        by: Option<&Resolution>,
    ) -> Result<Stored<Payout>> {
        let (payout, ()) = self.change(payout, |change| change.cancel(by)).await?;
        self.wait_until(payout, Payout::is_final).await
    }

    /// Ends a stuck payout on an operator's finding.
    pub async fn settle(
        &self,
        payout: Stored<Payout>,
        is_paid: bool,
        by: &Resolution,
    ) -> Result<Stored<Payout>> {
        Ok(self.change(payout, |change| change.settle(is_paid, by)).await?.0)
    }

    /// Has the worker ask the channel now, and waits a moment for the answer. The flag says whether
    /// one came.
    pub async fn refresh(&self, payout: Stored<Payout>) -> Result<(Stored<Payout>, bool)> {
        let hasten = self.change(payout, |change| {
            change.hasten();
            Ok(change.payout.tracking.calls)
        });
        let (payout, calls) = hasten.await?;
        let is_answered = |it: &Payout| it.last_answer.as_ref().is_some_and(|it| it.call > calls);
        let has_no_call = |it: &Payout| it.first_sent_at.is_none() && it.is_at_rest();
        let payout = self.wait_until(payout, |it| is_answered(it) || has_no_call(it)).await?;
        let is_answered = is_answered(&payout);
        Ok((payout, is_answered))
    }

    /// Books what a callback that `account` has verified says of a payout.
    pub(crate) async fn receive_callback(
        &self,
        account: &ChannelAccount,
        callback: &PayoutCallback,
    ) -> Result<()> {
        let PayoutCallback { number, amount, state } = callback;
        let payout = match PayoutNo::parse(number) {
            Some(number) => self.find(&number.payout()).await?,
            // The account's other systems may pay out too, and Alipay announces those here as well.
            None => return Ok(()),
        };
        let fits = |payout: &Stored<Payout>| {
            let transfer = &payout.transfer;
            (transfer.number.as_str(), transfer.channel, transfer.amount)
                == (number, account.channel, *amount)
                && account.bill_covers(&transfer.account)
        };
        let Some(payout) = payout.filter(fits) else {
            let detail = format!("a payout of {amount} fen from {} that is not ours", account.id);
            return self
                .gateway
                .incidents(self.merchant)
                .record(None, account.channel, number, &detail)
                .await;
        };
        self.change(payout, |change| Ok(change.observe(state, None))).await.map(drop)
    }

    /// The account that pays the transfer of this number, if that is one of ours at this channel.
    pub(crate) async fn account_of(
        &self,
        channel: ChannelId,
        number: &str,
    ) -> Result<Option<AccountId>> {
        let Some(number) = PayoutNo::parse(number) else { return Ok(None) };
        let transfer = self.find(&number.payout()).await?.map(|it| it.into_inner().transfer);
        Ok(transfer.filter(|it| it.number == number && it.channel == channel).map(|it| it.account))
    }

    async fn find(&self, id: &PayoutId) -> Result<Option<Stored<Payout>>> {
        Ok(self.gateway.any_payout(id).await?.filter(|payout| payout.merchant == *self.merchant))
    }

    async fn wait_until(
        &self,
        mut payout: Stored<Payout>,
        is_done: impl Fn(&Payout) -> bool,
    ) -> Result<Stored<Payout>> {
        let world = &self.gateway.world;
        let (deadline, mut gap) = (world.now() + MAX_WAIT, POLL_INTERVAL);
        while !is_done(&payout) && world.now() < deadline {
            world.sleep(gap).await;
            gap += POLL_INTERVAL;
            payout = self.get(&payout.id).await?;
        }
        Ok(payout)
    }
}
