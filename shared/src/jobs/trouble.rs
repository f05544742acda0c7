//! Names the merchants whose jobs are late or failing.

use std::collections::BTreeMap;

use futures_util::future::join_all;

use super::Jobs;
use crate::model::MerchantId;
use crate::store::JobMessage;

/// The job index names no merchant, so each reported job costs a read.
const MAX_REPORTED: usize = 50;

impl Jobs<'_> {
    /// The merchant of the record that a queue message names, if it can be read.
    pub async fn merchant_of(&self, message: &str) -> Option<MerchantId> {
        let JobMessage { key, .. } = serde_json::from_str(message).ok()?;
        self.gateway.store.job_owner(&key).await
    }

    /// Raises the alarm for the oldest jobs, in one line for each of their merchants.
    pub(super) async fn report_overdue(&self, mut late: Vec<JobMessage>) {
        late.sort_by_key(|job| job.due);
        let oldest = late.iter().take(MAX_REPORTED);
        let mut counts: BTreeMap<Option<MerchantId>, usize> = BTreeMap::new();
        for merchant in join_all(oldest.map(|job| self.gateway.store.job_owner(&job.key))).await {
            *counts.entry(merchant).or_default() += 1;
        }
        for (merchant, value) in counts {
            let (merchant, total) = (merchant.as_ref().map(MerchantId::as_str), late.len());
            tracing::warn!(metric = "OverdueJobs", merchant, value, total, "jobs are overdue");
        }
    }
}
