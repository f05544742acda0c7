//! Telling an operator how far a long `apply` has got.

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use crate::error::Result;

/// More would exceed the 4,000 write units a second that a new table starts with.
const PARALLEL_WRITES: usize = 8;

/// What `apply` does, in its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Reads the stored merchants.
    Reading,
    /// Writes the directory's pages that lose a credential.
    Revoking,
    /// Writes the merchants whose signing keys may have changed.
    ChangingKeys,
    /// Writes the other merchants that are new, changed or sealed under an older master key.
    Storing,
    /// Writes the directory's pages that gain a credential.
    Granting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ApplyProgress {
    pub stage: Stage,
    /// How many of the stage's merchants or pages are done.
    pub done: usize,
    pub total: usize,
}

/// Is called after each step.
#[derive(Clone, Copy)]
pub struct Reporter<'a>(pub &'a (dyn Fn(ApplyProgress) + Sync));

impl Reporter<'_> {
    pub const SILENT: Reporter<'static> = Reporter(&|_| {});

    pub(super) fn report(self, stage: Stage, done: usize, total: usize) {
        self.0(ApplyProgress { stage, done, total });
    }

    /// Runs a stage's writes, several at a time. After a failure it starts no more, and waits for
    /// those under way, so that none arrives after the command has ended.
    pub(super) async fn write_all<T>(
        self,
        stage: Stage,
        writes: Vec<impl Future<Output = Result<T>>>,
    ) -> Result<Vec<T>> {
        let (total, mut waiting) = (writes.len(), writes.into_iter());
        let mut running: FuturesUnordered<_> = waiting.by_ref().take(PARALLEL_WRITES).collect();
        let mut results = Vec::new();
        while let Some(result) = running.next().await {
            match result {
                Ok(result) => results.push(result),
                Err(error) => {
                    running.count().await;
                    return Err(error);
                }
            }
            running.extend(waiting.next());
            self.report(stage, results.len(), total);
        }
        Ok(results)
    }
}
