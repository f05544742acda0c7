//! One invocation's work on a run: taking it through its stages, and saving its progress.

use std::time::Duration;

use futures_util::future::try_join_all;

use super::comparing::{Comparer, Comparison};
use super::difference::{DIFFERENCE, difference_key};
use super::run::{Run, Stage};
use super::{Difference, DifferenceKind, Discrepancy, Reconciliation};
use crate::error::{Error, Result};
use crate::gateway::Gateway;
use crate::model::ChannelError;
use crate::store::{Commit, Stored};
use crate::time::Timestamp;

/// A worker times out after 60 seconds, and this leaves it time to finish its current step.
const WORK_TIME: Duration = Duration::from_secs(40);
/// Progress is saved this often, which bounds the work that is repeated after a worker dies.
const SAVE_GAP: Duration = Duration::from_secs(5);
/// How many rows or orders are compared at once.
pub(super) const STEP: usize = 16;
/// After this many retries, an unanswered query is recorded as a difference and no longer waited
/// for.
const MAX_RETRIES_FOR_A_QUERY: u32 = 3;

pub(super) struct Worker<'a> {
    pub(super) gateway: &'a Gateway,
    /// Its stage and its progress change together, after a step's differences have been written.
    pub(super) run: Run,
    pub(super) deadline: Timestamp,
    saved: Stored<Run>,
    saved_at: Timestamp,
}

/// Why an invocation stops before the run is finished.
pub(super) enum Interruption {
    OutOfTime,
    /// Another worker has taken the run over.
    TakenOver,
    TryLater(String),
    GiveUp(String),
}

impl From<ChannelError> for Interruption {
    fn from(error: ChannelError) -> Interruption {
        match error {
            ChannelError::Refused(_) => Interruption::GiveUp(error.to_string()),
            ChannelError::Unknown(_) => Interruption::TryLater(error.to_string()),
        }
    }
}

impl From<Error> for Interruption {
    fn from(error: Error) -> Interruption {
        match error {
            Error::Channel(error) => error.into(),
            Error::Unavailable(_) => Interruption::TryLater(error.to_string()),
            _ => Interruption::GiveUp(error.to_string()),
        }
    }
}

/// A run's job.
pub(crate) async fn work_on_run(gateway: &Gateway, run: Stored<Run>) -> Result<()> {
    let now = gateway.world.now();
    match gateway.store.modify(run, |run| run.claim(now, now + WORK_TIME)).await? {
        (run, true) => Worker::new(gateway, run, now + WORK_TIME).work().await,
        (_, false) => Ok(()),
    }
}

impl<'a> Worker<'a> {
    pub(super) fn new(gateway: &'a Gateway, saved: Stored<Run>, deadline: Timestamp) -> Self {
        Worker { gateway, run: Run::clone(&saved), deadline, saved, saved_at: gateway.world.now() }
    }

    pub(super) async fn work(mut self) -> Result<()> {
        let outcome = match self.run.problem.clone() {
            Some(problem) if self.run.is_out_of_retries() => Err(Interruption::GiveUp(problem)),
            _ => self.advance().await,
        };
        let now = self.gateway.world.now();
        match outcome {
            Ok(()) => self.run.end(None),
            Err(Interruption::TakenOver) => return Ok(()),
            Err(Interruption::OutOfTime) => self.run.release(now),
            Err(Interruption::TryLater(problem)) => self.run.wait(problem, now),
            Err(Interruption::GiveUp(problem)) => {
                self.record(not_checked(&problem)).await?;
                self.run.end(Some(problem));
            }
        }
        self.save().await.map(drop)
    }

    async fn advance(&mut self) -> Result<(), Interruption> {
        // Each round of the loop ends a stage, and a merchant has few accounts.
        loop {
            match self.run.stage.clone() {
                Stage::Fetching(stored) => self.fetch(stored).await?,
                Stage::Theirs { bill, rows_done } => self.compare_theirs(bill, rows_done).await?,
                Stage::Ours { bill, from } => self.compare_ours(bill, from).await?,
                Stage::Payouts { from } => self.compare_payouts(from).await?,
                Stage::Clearing { .. } => return self.clear_stale_differences().await,
            }
        }
    }

    /// Records a finished step. The deadline is checked only here, so every invocation makes some
    /// progress.
    pub(super) async fn checkpoint(&mut self, stage: Stage) -> Result<(), Interruption> {
        self.run.stage = stage;
        let now = self.gateway.world.now();
        if now >= self.deadline {
            Err(Interruption::OutOfTime)
        } else if now >= self.saved_at + SAVE_GAP && !self.save().await? {
            Err(Interruption::TakenOver)
        } else {
            Ok(())
        }
    }

    /// Saves the run. False if another worker has taken it over.
    async fn save(&mut self) -> Result<bool> {
        let Gateway { store, world, .. } = self.gateway;
        let commit = store.commit(&self.saved, self.run.clone(), store.extra_writes()).await?;
        let Commit::Done(saved) = commit else { return Ok(false) };
        (self.saved, self.saved_at) = (saved, world.now());
        Ok(true)
    }

    pub(super) fn reconciliation(&self) -> Reconciliation<'_> {
        self.gateway.reconciliation(&self.run.merchant)
    }

    pub(super) fn comparer(&self) -> Comparer<'_> {
        Comparer {
            orders: self.gateway.orders(&self.run.merchant),
            day: self.run.day,
            retries_unanswered: self.run.retries < MAX_RETRIES_FOR_A_QUERY,
        }
    }

    /// Writes a step's differences, and then counts its verdicts.
    pub(super) async fn record_results(&mut self, comparisons: &[Comparison]) -> Result<()> {
        let differences = comparisons.iter().filter_map(|comparison| match comparison {
            Comparison::Differs(facts) => Some(self.record(Discrepancy::clone(facts))),
            Comparison::Matched { .. } | Comparison::Ignored => None,
        });
        try_join_all(differences).await?;
        let tally = &mut self.run.progress;
        for comparison in comparisons {
            match comparison {
                Comparison::Matched { booked_late, .. } => {
                    tally.matched += 1;
                    tally.booked_late += u64::from(*booked_late);
                }
                Comparison::Differs(_) => tally.difference_count += 1,
                Comparison::Ignored => {}
            }
        }
        Ok(())
    }

    /// Stores a difference. One that is already stored keeps its resolution.
    async fn record(&self, facts: Discrepancy) -> Result<()> {
        let Gateway { store, world, .. } = self.gateway;
        let found = Difference::new(&self.run, facts, world.now());
        let known = store.get_or(found.clone()).await?;
        if !known.is_saved() {
            let (merchant, day) = (&self.run.merchant, found.day);
            tracing::warn!(metric = "Incidents", %merchant, %day, found.id, "the books differ");
        }
        let renew = |known: &mut Difference| {
            if known.round <= found.round {
                (known.round, known.cleared_at) = (found.round, None);
                known.facts.clone_from(&found.facts);
            }
        };
        store.modify(known, renew).await.map(drop)
    }

    async fn clear_stale_differences(&mut self) -> Result<(), Interruption> {
        let Gateway { store, world, .. } = self.gateway;
        let (round, now) = (self.run.round, world.now());
        let prefix = difference_key(&self.run.merchant, self.run.day, self.run.channel.name());
        // An uploaded bill says nothing of another account's differences.
        let only = self.run.accounts_done.first().filter(|_| self.run.is_upload).cloned();
        let clear = |difference: &mut Difference| {
            let accounts = only.as_ref().zip(difference.account.as_ref());
            let was_compared = accounts.is_none_or(|(a, b)| a.merchant_number == b.merchant_number);
            if difference.round < round && was_compared {
                difference.cleared_at.get_or_insert(now);
            }
        };
        while let Stage::Clearing { after } = &self.run.stage {
            let after = after.as_ref().map(|id| format!("{DIFFERENCE}#{id}"));
            let known = store.get_after::<Difference>(&prefix, after, STEP * 4).await?;
            let Some(last) = known.last().map(|difference| difference.id.clone()) else { break };
            try_join_all(known.into_iter().map(|it| store.modify(it, clear))).await?;
            self.checkpoint(Stage::Clearing { after: Some(last) }).await?;
        }
        Ok(())
    }
}

pub(super) fn not_checked(problem: &str) -> Discrepancy {
    Discrepancy {
        kind: DifferenceKind::NotChecked,
        movement: None,
        number: None,
        order: None,
        ours: None,
        theirs: None,
        detail: problem.to_owned(),
    }
}
