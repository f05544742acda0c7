//! Jobs, and the gaps between their steps.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::time::Timestamp;

/// Work that a record still needs. It is derived from the record and stored in the same item,
/// so neither can exist without the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Job {
    pub due: Timestamp,
    pub queue: Queue,
}

/// Separate queues, so that a slow merchant cannot hold up money.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Queue {
    Jobs,
    Refunds,
    Notifications,
    /// Its worker makes every call about a payout, so only that worker needs a listed address.
    Payouts,
    /// Stored as `jobs`, because an earlier release's dispatcher passes over a queue that it does
    /// not know. After a rollback these jobs still run.
    #[serde(rename = "jobs", skip_deserializing)]
    Reconciliation,
}

impl Queue {
    pub const ALL: [Queue; 5] =
        [Queue::Jobs, Queue::Refunds, Queue::Notifications, Queue::Payouts, Queue::Reconciliation];

    pub const fn name(self) -> &'static str {
        match self {
            Queue::Jobs => "jobs",
            Queue::Refunds => "refunds",
            Queue::Notifications => "notifications",
            Queue::Payouts => "payouts",
            Queue::Reconciliation => "reconciliation",
        }
    }
}

/// How long a request may spend on an outside call before others assume that it has died.
pub(super) const LEASE: Duration = Duration::from_secs(15);

/// The gap between queries about a barcode whose payer is typing a password.
pub(crate) const BARCODE_POLL_GAP: Duration = Duration::from_secs(3);

/// After this long, a request that went unanswered can no longer arrive.
pub(super) const IN_FLIGHT: Duration = Duration::from_mins(2);

/// After this many unclear answers in a row, a person should look.
pub(super) const STUCK_AFTER: u32 = 5;

/// The gaps between the sends of a notification: 19 sends over about 72 hours.
pub(super) const NOTIFICATION_GAPS_SECS: [u64; 18] = [
    15, 15, 30, 180, 600, 1_200, 1_800, 1_800, 1_800, 3_600, 10_800, 10_800, 10_800, 21_600,
    21_600, 43_200, 43_200, 86_400,
];

/// The age at which a trade that waits for its payer is first queried.
pub(super) const FIRST_POLL: Duration = Duration::from_secs(30);
/// Under a minute, so that a lost callback is found within one.
const EARLY_POLL_GAP: Duration = Duration::from_secs(55);
/// The first poll that comes after five minutes.
pub(super) const LAST_EARLY_POLL: Duration = Duration::from_secs(305);
const LATE_POLLS: u32 = 4;

/// The ages at which a trade that waits for its payer is queried. There are ten whatever its
/// lifetime: the late ones are at least twice as old as the one before, and spread to its end.
pub(super) fn poll_ages(lifetime: Duration) -> impl Iterator<Item = Duration> {
    let late_age = |factor: u32, step| LAST_EARLY_POLL.saturating_mul(factor.saturating_pow(step));
    let reaches_the_end = |factor: &u32| late_age(*factor, LATE_POLLS + 1) >= lifetime;
    let factor = (2..10).find(reaches_the_end).unwrap_or(10);
    let early = (0..).map(|step| FIRST_POLL + EARLY_POLL_GAP * step);
    let late = (0..=LATE_POLLS).map(move |step| late_age(factor, step));
    early.take_while(|age| *age < LAST_EARLY_POLL).chain(late)
}

/// The gap between queries about an unfinished refund of this age, or about a trade whose outcome
/// somebody is waiting for.
pub(super) fn poll_gap(age: Duration) -> Duration {
    if age < Duration::from_mins(5) {
        Duration::from_secs(30)
    } else {
        (age / 3).min(Duration::from_hours(1))
    }
}

/// The gap between queries about a trade or a refund of this age that waits for a channel's
/// support.
pub(super) fn doubt_gap(age: Duration) -> Duration {
    (age / 2).clamp(Duration::from_secs(30), Duration::from_hours(24))
}

/// The gap before the next try, after this many failed ones.
pub(super) fn retry_gap(failures: u32) -> Duration {
    match failures {
        0..5 => LEASE * (1 << failures),
        5..50 => Duration::from_mins(5),
        _ => Duration::from_hours(1),
    }
}
