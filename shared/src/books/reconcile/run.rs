//! A run: one day at one channel, with how far it has come. Nothing here does I/O.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Movement, StoredBill};
use crate::model::{AccountId, is_default};
use crate::model::{ChannelId, Job, MerchantId, Queue};
use crate::money::Fen;
use crate::store::layout::List;
use crate::store::{Indexing, Key, Position, Record};
use crate::time::{Day, Timestamp};

pub(crate) const RUN: &str = "RUN";

/// How long past its deadline a worker has before it is taken for dead.
const LEASE_GRACE: Duration = Duration::from_secs(30);
const FIRST_RETRY_GAP: Duration = Duration::from_mins(1);
const LONGEST_RETRY_GAP: Duration = Duration::from_mins(30);
/// With those gaps, about 12 hours.
const MAX_SETBACKS: u32 = 28;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run {
    pub(super) merchant: MerchantId,
    pub day: Day,
    pub channel: ChannelId,
    pub state: RunState,
    /// What the last round to finish found.
    pub result: Tally,
    /// The same for the round under way.
    pub progress: Tally,
    /// Why it is waiting, or has failed.
    pub problem: Option<String>,
    /// When it goes on, or its worker is taken for dead.
    pub due: Option<Timestamp>,
    pub(super) round: u32,
    pub(super) stage: Stage,
    pub(super) setbacks: u32,
    is_leased: bool,
    /// The account whose bill is being compared. For an upload, its first known row tells.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) account: Option<AccountId>,
    /// The accounts that this round has dealt with before.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) accounts_done: Vec<AccountId>,
    /// The round compares an uploaded bill, and so one account alone.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) is_upload: bool,
}

/// In the order in which one run's state outweighs another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RunState {
    Done,
    Failed,
    /// For a bill that is not ready, or a channel that does not answer.
    Waiting,
    Running,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Stage {
    /// With the pages stored so far.
    Fetching(StoredBill),
    Theirs {
        bill: StoredBill,
        rows_done: usize,
    },
    Ours {
        bill: StoredBill,
        from: Position,
    },
    Clearing {
        after: Option<String>,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// Payments and refunds on which both sides agree.
    pub matched: u64,
    pub difference_count: u64,
    /// Matched payments that only a query after the day's end brought in.
    pub booked_late: u64,
    /// The rest are the channel's own figures.
    pub payment_count: u64,
    pub paid: Fen,
    pub refund_count: u64,
    pub refunded: Fen,
    pub fees_charged: Fen,
    pub fees_returned: Fen,
}

impl Tally {
    pub(super) fn add(&mut self, movement: Movement, amount: Fen, fee: Fen) {
        let (count, total, fees) = match movement {
            Movement::Payment => (&mut self.payment_count, &mut self.paid, &mut self.fees_charged),
            Movement::Refund => {
                (&mut self.refund_count, &mut self.refunded, &mut self.fees_returned)
            }
        };
        *count += 1;
        *total = total.saturating_add(amount);
        *fees = fees.saturating_add(fee);
    }
}

impl Run {
    pub(super) fn new(merchant: MerchantId, day: Day, channel: ChannelId) -> Run {
        Run {
            merchant,
            day,
            channel,
            state: RunState::Done,
            result: Tally::default(),
            progress: Tally::default(),
            problem: None,
            due: None,
            round: 0,
            stage: Stage::Fetching(StoredBill::default()),
            setbacks: 0,
            is_leased: false,
            account: None,
            accounts_done: Vec::new(),
            is_upload: false,
        }
    }

    /// Begins a round unless one is under way, which is then only hurried. An upload displaces it.
    pub(super) fn ask(&mut self, upload: Option<&StoredBill>, now: Timestamp) {
        if upload.is_some() || self.due.is_none() {
            let fresh = Run::new(self.merchant.clone(), self.day, self.channel);
            *self = Run { result: self.result, round: self.round.saturating_add(1), ..fresh };
        }
        if let Some(bill) = upload {
            self.stage = Stage::Theirs { bill: bill.clone(), rows_done: 0 };
            self.is_upload = true;
        }
        if !self.is_leased {
            self.hand_over(now);
        }
    }

    /// Takes the right to work on it until `deadline`, if it is due.
    pub(super) fn claim(&mut self, now: Timestamp, deadline: Timestamp) -> bool {
        if self.due.is_none_or(|due| now < due) {
            return false;
        }
        if self.is_leased {
            self.setbacks = self.setbacks.saturating_add(1);
            self.problem = Some("a worker ran out of time or memory".into());
        }
        (self.state, self.is_leased) = (RunState::Running, true);
        self.due = Some(deadline + LEASE_GRACE);
        true
    }

    /// Leaves it to whichever worker comes first.
    pub(super) fn hand_over(&mut self, now: Timestamp) {
        (self.state, self.due, self.is_leased) = (RunState::Running, Some(now), false);
    }

    pub(super) fn is_hopeless(&self) -> bool {
        self.setbacks >= MAX_SETBACKS
    }

    pub(super) fn wait(&mut self, problem: String, now: Timestamp) {
        let gap = FIRST_RETRY_GAP.saturating_mul(2_u32.saturating_pow(self.setbacks));
        self.setbacks = self.setbacks.saturating_add(1);
        (self.state, self.problem, self.is_leased) = (RunState::Waiting, Some(problem), false);
        self.due = Some(now + gap.min(LONGEST_RETRY_GAP));
    }

    /// A round that fails leaves the result of the one before.
    pub(super) fn end(&mut self, problem: Option<String>) {
        let progress = std::mem::take(&mut self.progress);
        (self.state, self.result) = match problem {
            Some(_) => (RunState::Failed, self.result),
            None => (RunState::Done, progress),
        };
        (self.problem, self.due, self.is_leased) = (problem, None, false);
    }
}

/// A day's runs and differences share a partition.
pub(super) fn day_key(merchant: &MerchantId, day: Day, sk: String) -> Key {
    Key::new(format!("RECONCILIATION#{merchant}#{day}"), sk)
}

impl Record for Run {
    fn key(&self) -> Key {
        day_key(&self.merchant, self.day, format!("{RUN}#{}", self.channel))
    }

    fn indexing(&self) -> Indexing {
        Indexing {
            job: self.due.map(|due| Job { due, queue: Queue::Jobs }),
            at: self.day.start(),
            list: Some(List::Reconciliations.partition(&self.merchant, "")),
            ..Indexing::default()
        }
    }
}
