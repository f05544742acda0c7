//! A run's first stage: downloading the bill, checking it whole, and storing its pages.

use futures_util::future::try_join_all;

use super::StoredBill;
use super::run::Stage;
use super::worker::{Halt, Worker};
use crate::bills::{Bill, BillError};
use crate::channels::BillOffer;
use crate::model::ChannelId;
use crate::signing::same_hex;

const PARALLEL_PAGES: usize = 4;

/// The download may have been cut short, so it is worth another.
impl From<BillError> for Halt {
    fn from(error: BillError) -> Halt {
        Halt::TryLater(format!("the bill cannot be used: {error}"))
    }
}

impl Worker<'_> {
    /// A link is good only once, so each turn downloads afresh and skips the pages that are stored.
    pub(super) async fn fetch(&mut self, mut stored: StoredBill) -> Result<(), Halt> {
        let Some(bill) = self.download().await? else {
            return self.reach(Stage::Theirs { bill: StoredBill::default(), rows_done: 0 }).await;
        };
        if stored.sha1 != bill.sha1 {
            stored = StoredBill { sha1: bill.sha1.clone(), page_count: 0 };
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

    /// `None` where there is no bill to be had.
    async fn download(&self) -> Result<Option<Bill>, Halt> {
        let (world, day) = (&self.gateway.world, self.run.day);
        let merchant = self.gateway.merchants.get(&self.run.merchant).await?;
        let offer = match self.run.channel {
            ChannelId::Wechat => merchant.wechat()?.bill(day).await?,
            ChannelId::Alipay => merchant.alipay()?.bill(day).await?,
            ChannelId::Shouqianba => return Ok(None),
        };
        let download = match offer {
            BillOffer::NotReady => return Err(Halt::TryLater("the bill is not ready".into())),
            BillOffer::NoTrades => return Ok(None),
            BillOffer::Ready(download) => download,
        };
        // The last third of the turn is for reading it.
        let timeout = self.deadline.since(world.now()) * 2 / 3;
        let bill = Bill::read(download.fetch(world, timeout).await?)?;
        if download.sha1.is_some_and(|promised| !same_hex(&promised, &bill.sha1)) {
            return Err(BillError("its SHA-1 is not the one that the channel gave".into()).into());
        }
        Ok(Some(bill))
    }
}
