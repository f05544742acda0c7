//! A finding: an operator's statement of what happened to a payment or a refund, for when its
//! channel gives no clear answer.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Resolution, is_default};
use crate::money::Fen;
use crate::time::Timestamp;

const FIRST_CHECK: Duration = Duration::from_hours(1);
const CHECK_GAP: Duration = Duration::from_hours(24);
/// After this long only a callback, a bill or an operator's query can contradict a finding.
const CHECKED_FOR: Duration = Duration::from_hours(7 * 24);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    pub by: Resolution,
    pub outcome: FoundOutcome,
    #[serde(default, skip_serializing_if = "is_default")]
    pub verdict: Option<FindingVerdict>,
    /// When the channel is next asked.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) next_check: Option<Timestamp>,
    /// For a refund, the request that the finding is about. An unwanted payment's refund may since
    /// have restarted under another number.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) sent_as: Option<SentAs>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct SentAs {
    pub(super) restarts: u32,
    pub(super) by_reversal: bool,
    pub(super) amount: Fen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FoundOutcome {
    /// The payer paid, or the refund reached the payer.
    Happened,
    DidNotHappen,
    /// An unwanted payment went back by other means than its channel.
    ReturnedByHand,
}

/// What the channel said in the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FindingVerdict {
    Confirmed,
    Contradicted,
}

impl Finding {
    pub(super) fn new(by: &Resolution, outcome: FoundOutcome, now: Timestamp) -> Finding {
        let next_check = (outcome != FoundOutcome::ReturnedByHand).then_some(now + FIRST_CHECK);
        Finding { by: by.clone(), outcome, verdict: None, next_check, sent_as: None }
    }

    /// Whether the channel has yet to confirm or contradict it.
    pub(crate) fn is_open(&self) -> bool {
        self.verdict.is_none() && self.outcome != FoundOutcome::ReturnedByHand
    }

    pub(super) fn end(&mut self, verdict: FindingVerdict) {
        (self.verdict, self.next_check) = (Some(verdict), None);
    }

    /// If a check is due, claims it by scheduling the next one.
    pub(super) fn claim_check(&mut self, now: Timestamp) -> bool {
        let is_due = self.next_check.is_some_and(|check| check <= now);
        if is_due {
            self.next_check = Some(now + CHECK_GAP).filter(|next| *next < self.by.at + CHECKED_FOR);
        }
        is_due
    }
}
