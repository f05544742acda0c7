//! Taking a run through a merchant's accounts at one channel, each of which has a bill of its own.

use std::sync::Arc;

use super::StoredBill;
use super::run::Stage;
use super::worker::{Interruption, Worker};
use crate::error::{Error, Result};
use crate::merchants::ChannelAccount;
use crate::model::{AccountId, Attempt, Outcome};

impl Worker<'_> {
    /// The account that the run is at, or else the first that it has yet to compare.
    pub(super) async fn account(&self) -> Result<Option<Arc<ChannelAccount>>> {
        let merchant = self.gateway.merchants.get(&self.run.merchant).await?;
        let is_next = |account: &Arc<ChannelAccount>| match &self.run.account {
            Some(id) => account.bill_covers(id),
            None => !self.run.accounts_done.iter().any(|done| account.bill_covers(done)),
        };
        Ok(merchant.usable_accounts(self.run.channel).await?.into_iter().find(is_next))
    }

    /// Decides which account the fetched or uploaded bill belongs to.
    pub(super) async fn select_account(&mut self) -> Result<Arc<ChannelAccount>> {
        let account = self.account().await?.ok_or(Error::NoAccount(self.run.channel))?;
        self.run.account = Some(account.id.clone());
        Ok(account)
    }

    /// Goes on to the next account's bill, or to the run's last stage.
    pub(super) async fn finish_account(&mut self) -> Result<(), Interruption> {
        self.run.accounts_done.extend(self.run.account.take());
        let is_last = self.run.is_upload || self.is_by_query() || self.account().await?.is_none();
        let next = match is_last {
            true if self.is_by_query() => Stage::Clearing { after: None },
            true => Stage::Payouts { from: Default::default() },
            false => Stage::Fetching(StoredBill::default()),
        };
        self.checkpoint(next).await
    }

    /// Whether any other account has books at this channel, so that a trade may not be in this bill.
    pub(super) async fn has_several_accounts(&self) -> Result<bool> {
        let merchant = self.gateway.merchants.get(&self.run.merchant).await?;
        Ok(merchant.accounts_since(self.run.channel, Default::default()).await?.len() > 1)
    }

    /// Whether the bill of `account` is the one that must list an attempt.
    pub(super) async fn is_billed_to(
        &self,
        account: &ChannelAccount,
        attempt: &Attempt,
    ) -> Result<Outcome<bool>> {
        let own: Outcome<AccountId> = match &attempt.trade.context.account {
            Some(id) => Ok(id.clone()),
            None if !self.has_several_accounts().await? => return Ok(Ok(true)),
            None => self.comparer().orders.account_of(attempt).await?.map(|it| it.id.clone()),
        };
        Ok(own.map(|id| account.bill_covers(&id)))
    }
}
