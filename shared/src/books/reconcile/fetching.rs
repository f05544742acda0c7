//! A run's first stage: downloading the bill, checking it whole, and storing its pages.

use futures_util::future::try_join_all;

use super::StoredBill;
use super::comparing::Comparison;
use super::run::Stage;
use super::worker::{Interruption, Worker, not_checked};
use crate::channels::bills::{Bill, BillAvailability, BillError, FetchError};
use crate::merchants::ChannelAccount;

const PARALLEL_PAGES: usize = 4;
/// This many retries take about ten hours, a little less than the whole run is allowed.
const MAX_RETRIES_FOR_A_RETIRED_ACCOUNT: u32 = 24;

/// An unusable bill may be a truncated download, so it is fetched again.
impl From<BillError> for Interruption {
    fn from(error: BillError) -> Interruption {
        Interruption::TryLater(format!("the bill cannot be used: {error}"))
    }
}

impl From<FetchError> for Interruption {
    fn from(error: FetchError) -> Interruption {
        match error {
            FetchError::Channel(error) => error.into(),
            FetchError::Unusable(error) => error.into(),
        }
    }
}

impl Worker<'_> {
    /// A download link works only once, so each invocation downloads the bill again and skips the
    /// pages that are stored.
    pub(super) async fn fetch(&mut self, mut stored: StoredBill) -> Result<(), Interruption> {
        let account = self.select_account().await?;
        let downloaded = match self.download(&account).await {
            // A retired account may have been closed, which must not keep the others unchecked.
            Err(Interruption::GiveUp(problem)) if account.retired_at.is_some() => {
                return self.skip_account(&account, &problem).await;
            }
            Err(Interruption::TryLater(problem))
                if account.retired_at.is_some()
                    && self.run.retries >= MAX_RETRIES_FOR_A_RETIRED_ACCOUNT =>
            {
                return self.skip_account(&account, &problem).await;
            }
            downloaded => downloaded?,
        };
        let Some(bill) = downloaded else {
            return self
                .checkpoint(Stage::Theirs { bill: StoredBill::default(), rows_done: 0 })
                .await;
        };
        let fresh = StoredBill::fetched(&bill.sha1);
        if stored.sha1 != fresh.sha1 {
            stored = fresh;
        }
        let page_count = bill.page_count();
        let mut pages = bill.pages(stored.page_count);
        loop {
            let batch = pages.by_ref().take(PARALLEL_PAGES).collect::<Result<Vec<_>, _>>()?;
            let (reconciliation, sha1) = (self.reconciliation(), &stored.sha1);
            let next = batch.last().map_or(page_count, |(number, _)| number + 1);
            try_join_all(
                batch.into_iter().map(|(it, rows)| reconciliation.store_page(sha1, it, rows)),
            )
            .await?;
            stored.page_count = next;
            if next == page_count {
                return self.checkpoint(Stage::Theirs { bill: stored, rows_done: 0 }).await;
            }
            self.checkpoint(Stage::Fetching(stored.clone())).await?;
        }
    }

    async fn skip_account(
        &mut self,
        account: &ChannelAccount,
        problem: &str,
    ) -> Result<(), Interruption> {
        let mut facts = not_checked(&format!("retired account {}: {problem}", account.id));
        facts.number = Some(account.id.merchant_number.clone());
        self.record_results(&[Comparison::Differs(Box::new(facts))]).await?;
        self.finish_account().await
    }

    /// `None` if the channel has no bill for the day.
    async fn download(&self, account: &ChannelAccount) -> Result<Option<Bill>, Interruption> {
        match account.client()?.channel().bill(self.run.day, self.deadline).await? {
            BillAvailability::NotReady => {
                Err(Interruption::TryLater("the bill is not ready".into()))
            }
            BillAvailability::NoTrades => Ok(None),
            BillAvailability::Ready(bill) => Ok(Some(bill)),
        }
    }
}
