//! A bill's rows in the table, a page to an item, so that any worker can go on from any row.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Reconciliation;
use crate::bills::Row;
use crate::error::{Error, Result};
use crate::model::MerchantId;
use crate::store::{Indexing, Key, Record};
use crate::time::Timestamp;

/// Well beyond the longest that a run retries.
const PAGE_LIFETIME: Duration = Duration::from_hours(72);

/// The default is the bill of a day without trades.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredBill {
    pub sha1: String,
    pub page_count: u32,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Page {
    merchant: MerchantId,
    sha1: String,
    number: u32,
    stored_at: Timestamp,
    rows: Vec<Row>,
}

/// Each page has a partition to itself, since one partition takes only a megabyte a second.
fn page_key(merchant: &MerchantId, sha1: &str, number: u32) -> Key {
    Key::new(format!("BILL#{merchant}#{sha1}#{number}"), "PAGE")
}

impl Record for Page {
    fn key(&self) -> Key {
        page_key(&self.merchant, &self.sha1, self.number)
    }

    fn indexing(&self) -> Indexing {
        Indexing { expires_at: Some(self.stored_at + PAGE_LIFETIME), ..Indexing::default() }
    }
}

impl Reconciliation<'_> {
    pub async fn store_page(&self, sha1: &str, number: u32, rows: Vec<Row>) -> Result<()> {
        let (merchant, stored_at) = (self.merchant.clone(), self.gateway.world.now());
        let page = Page { merchant, sha1: sha1.to_owned(), number, stored_at, rows };
        self.gateway.store.overwrite(page).await
    }

    pub(super) async fn page(&self, bill: &StoredBill, number: u32) -> Result<Vec<Row>> {
        let key = page_key(self.merchant, &bill.sha1, number);
        let missing = || Error::Internal(format!("page {number} of the bill was not stored"));
        Ok(self.gateway.store.get::<Page>(&key).await?.ok_or_else(missing)?.into_inner().rows)
    }
}
