//! One worker's turn at a run: taking it through its stages, and saving how far it came.

use std::time::Duration;

use futures_util::future::try_join_all;

use super::difference::{DIFFERENCE, difference_key};
use super::judging::{Judge, Verdict};
use super::run::{Run, Stage};
use super::{Difference, DifferenceKind, Discrepancy, Reconciliation};
use crate::error::{Error, Result};
use crate::gateway::Gateway;
use crate::model::ChannelError;
use crate::store::{Commit, Stored};
use crate::time::Timestamp;

/// Leaves a worker of 60 seconds time to finish the step that it is in.
const TURN: Duration = Duration::from_secs(40);
/// The most that a worker's death makes the next one repeat.
const SAVE_GAP: Duration = Duration::from_secs(5);
/// Rows or orders that are looked into at once.
pub(super) const STEP: usize = 16;
/// After this many, a question that stays unanswered is listed rather than waited for.
const PATIENT_SETBACKS: u32 = 3;

pub(super) struct Worker<'a> {
    pub(super) gateway: &'a Gateway,
    /// Its stage and its progress change together, after a step's differences have been written.
    pub(super) run: Run,
    pub(super) deadline: Timestamp,
    saved: Stored<Run>,
    saved_at: Timestamp,
}

/// Why a turn ends before its run does.
pub(super) enum Halt {
    OutOfTime,
    /// Somebody else has the run now.
    Displaced,
    TryLater(String),
    GiveUp(String),
}

impl From<ChannelError> for Halt {
    fn from(error: ChannelError) -> Halt {
        match error {
            ChannelError::Refused(_) => Halt::GiveUp(error.to_string()),
            ChannelError::Unknown(_) => Halt::TryLater(error.to_string()),
        }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Halt {
        match error {
            Error::Channel(error) => error.into(),
            Error::Unavailable(_) => Halt::TryLater(error.to_string()),
            _ => Halt::GiveUp(error.to_string()),
        }
    }
}

/// A run's job.
pub(crate) async fn work_on_run(gateway: &Gateway, run: Stored<Run>) -> Result<()> {
    let now = gateway.world.now();
    match gateway.store.modify(run, |run| run.claim(now, now + TURN)).await? {
        (run, true) => Worker::new(gateway, run, now + TURN).work().await,
        (_, false) => Ok(()),
    }
}

impl<'a> Worker<'a> {
    pub(super) fn new(gateway: &'a Gateway, saved: Stored<Run>, deadline: Timestamp) -> Self {
        Worker { gateway, run: Run::clone(&saved), deadline, saved, saved_at: gateway.world.now() }
    }

    pub(super) async fn work(mut self) -> Result<()> {
        let outcome = match self.run.problem.clone() {
            Some(problem) if self.run.is_hopeless() => Err(Halt::GiveUp(problem)),
            _ => self.advance().await,
        };
        let now = self.gateway.world.now();
        match outcome {
            Ok(()) => self.run.end(None),
            Err(Halt::Displaced) => return Ok(()),
            Err(Halt::OutOfTime) => self.run.hand_over(now),
            Err(Halt::TryLater(problem)) => self.run.wait(problem, now),
            Err(Halt::GiveUp(problem)) => {
                self.record(not_checked(&problem)).await?;
                self.run.end(Some(problem));
            }
        }
        self.save().await.map(drop)
    }

    async fn advance(&mut self) -> Result<(), Halt> {
        // Each round of the loop ends a stage, and a merchant has few accounts.
        loop {
            match self.run.stage.clone() {
                Stage::Fetching(stored) => self.fetch(stored).await?,
                Stage::Theirs { bill, rows_done } => self.compare_theirs(bill, rows_done).await?,
                Stage::Ours { bill, from } => self.compare_ours(bill, from).await?,
                Stage::Clearing { .. } => return self.clear_what_is_gone().await,
            }
        }
    }

    /// Ends a step. It comes after the step, so that every turn makes some progress.
    pub(super) async fn reach(&mut self, stage: Stage) -> Result<(), Halt> {
        self.run.stage = stage;
        let now = self.gateway.world.now();
        if now >= self.deadline {
            Err(Halt::OutOfTime)
        } else if now >= self.saved_at + SAVE_GAP && !self.save().await? {
            Err(Halt::Displaced)
        } else {
            Ok(())
        }
    }

    /// Whether the run is still this worker's.
    async fn save(&mut self) -> Result<bool> {
        let Gateway { store, world, .. } = self.gateway;
        let commit = store.commit(&self.saved, self.run.clone(), store.companions()).await?;
        let Commit::Done(saved) = commit else { return Ok(false) };
        (self.saved, self.saved_at) = (saved, world.now());
        Ok(true)
    }

    pub(super) fn books(&self) -> Reconciliation<'_> {
        self.gateway.reconciliation(&self.run.merchant)
    }

    pub(super) fn judge(&self) -> Judge<'_> {
        Judge {
            orders: self.gateway.orders(&self.run.merchant),
            day: self.run.day,
            is_patient: self.run.setbacks < PATIENT_SETBACKS,
        }
    }

    /// Writes a step's differences, and then counts its verdicts.
    pub(super) async fn accept(&mut self, verdicts: &[Verdict]) -> Result<()> {
        let differences = verdicts.iter().filter_map(|verdict| match verdict {
            Verdict::Differs(facts) => Some(self.record(Discrepancy::clone(facts))),
            Verdict::Matched { .. } | Verdict::Void => None,
        });
        try_join_all(differences).await?;
        let tally = &mut self.run.progress;
        for verdict in verdicts {
            match verdict {
                Verdict::Matched { booked_late, .. } => {
                    tally.matched += 1;
                    tally.booked_late += u64::from(*booked_late);
                }
                Verdict::Differs(_) => tally.difference_count += 1,
                Verdict::Void => {}
            }
        }
        Ok(())
    }

    /// One that is known already keeps its resolution.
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

    async fn clear_what_is_gone(&mut self) -> Result<(), Halt> {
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
            self.reach(Stage::Clearing { after: Some(last) }).await?;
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
