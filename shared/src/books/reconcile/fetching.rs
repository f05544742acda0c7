//! A run's first stage: downloading the bill, checking it whole, and storing its pages.

use futures_util::future::try_join_all;

use super::StoredBill;
use super::judging::Verdict;
use super::run::Stage;
use super::worker::not_checked;
use super::worker::{Halt, Worker};
use crate::channels::bills::{Bill, BillError, BillOffer, FetchError};
use crate::merchants::ChannelAccount;

const PARALLEL_PAGES: usize = 4;
/// About ten hours of waiting, which is a little less than the run as a whole is given.
const RETIRED_ACCOUNT_SETBACKS: u32 = 24;

/// The download may have been cut short, so it is worth another.
impl From<BillError> for Halt {
    fn from(error: BillError) -> Halt {
        Halt::TryLater(format!("the bill cannot be used: {error}"))
    }
}

impl From<FetchError> for Halt {
    fn from(error: FetchError) -> Halt {
        match error {
            FetchError::Channel(error) => error.into(),
            FetchError::Unusable(error) => error.into(),
        }
    }
}

impl Worker<'_> {
    /// A link is good only once, so each turn downloads afresh and skips the pages that are stored.
    pub(super) async fn fetch(&mut self, mut stored: StoredBill) -> Result<(), Halt> {
        let account = self.enter_account().await?;
        let downloaded = match self.download(&account).await {
            // A retired account may have been closed, which must not keep the others unchecked.
            Err(Halt::GiveUp(problem)) if account.retired_at.is_some() => {
                return self.skip_account(&account, &problem).await;
            }
            Err(Halt::TryLater(problem))
                if account.retired_at.is_some()
                    && self.run.setbacks >= RETIRED_ACCOUNT_SETBACKS =>
            {
                return self.skip_account(&account, &problem).await;
            }
            downloaded => downloaded?,
        };
        let Some(bill) = downloaded else {
            return self.reach(Stage::Theirs { bill: StoredBill::default(), rows_done: 0 }).await;
        };
        let fresh = StoredBill::fetched(&bill.sha1);
        if stored.sha1 != fresh.sha1 {
            stored = fresh;
        }
        let page_count = bill.page_count();
        let mut pages = bill.pages(stored.page_count);
        loop {
            let batch = pages.by_ref().take(PARALLEL_PAGES).collect::<Result<Vec<_>, _>>()?;
            let (books, sha1) = (self.books(), &stored.sha1);
            let next = batch.last().map_or(page_count, |(number, _)| number + 1);
            try_join_all(batch.into_iter().map(|(it, rows)| books.store_page(sha1, it, rows)))
                .await?;
            stored.page_count = next;
            if next == page_count {
                return self.reach(Stage::Theirs { bill: stored, rows_done: 0 }).await;
            }
            self.reach(Stage::Fetching(stored.clone())).await?;
        }
    }

    async fn skip_account(&mut self, account: &ChannelAccount, problem: &str) -> Result<(), Halt> {
        let mut facts = not_checked(&format!("retired account {}: {problem}", account.id));
        facts.number = Some(account.id.merchant_number.clone());
        self.accept(&[Verdict::Differs(Box::new(facts))]).await?;
        self.leave_account().await
    }

    /// `None` where there is no bill to be had.
    async fn download(&self, account: &ChannelAccount) -> Result<Option<Bill>, Halt> {
        match account.client()?.channel().bill(self.run.day, self.deadline).await? {
            BillOffer::NotReady => Err(Halt::TryLater("the bill is not ready".into())),
            BillOffer::NoTrades => Ok(None),
            BillOffer::Ready(bill) => Ok(Some(bill)),
        }
    }
}
