//! When an unsettled attempt is next queried.
//!
//! A check is stored in the order, so it cannot be lost, but claiming it costs a write. Most polls
//! of the first five minutes are therefore interim ones, which exist only as queue messages.

use super::schedule::{
    BARCODE_POLL_GAP, IN_FLIGHT, LAST_EARLY_POLL, doubt_gap, poll_ages, poll_gap, retry_gap,
};
use super::{Attempt, AttemptState, Scene};
use crate::time::Timestamp;

impl Attempt {
    /// When the check that follows one made at `now` is due.
    pub(super) fn check_after(&self, now: Timestamp) -> Timestamp {
        let (is_open, age) = (self.state == AttemptState::Open, now.since(self.created_at));
        let is_barcode = self.trade.scene == Scene::Barcode;
        let deadline =
            if is_open { self.trade.expires_at } else { self.trade.expires_at + IN_FLIGHT };
        if self.doubt.is_some() {
            now + doubt_gap(age)
        } else if deadline <= now || self.is_closing() {
            now + retry_gap(self.unclear_checks)
        } else if is_open && is_barcode {
            deadline.min(now + BARCODE_POLL_GAP)
        } else if is_barcode || self.unclear_checks > 0 {
            deadline.min(now + poll_gap(age))
        } else {
            let is_interim = |at| is_open && at < self.created_at + LAST_EARLY_POLL;
            let next = self.poll_times().find(|at| now < *at && !is_interim(*at));
            next.map_or(deadline, |next| next.min(deadline))
        }
    }

    /// The polls between `now` and the stored check.
    pub(crate) fn interim_polls(&self, now: Timestamp) -> impl Iterator<Item = Timestamp> {
        let until = self.next_check.filter(|_| self.awaits_payer(now)).unwrap_or(now);
        self.poll_times().filter(move |at| now < *at && *at < until)
    }

    /// Whether the payer has been given something to pay with, and can still use it.
    pub(crate) fn awaits_payer(&self, now: Timestamp) -> bool {
        self.state == AttemptState::Open
            && self.trade.scene != Scene::Barcode
            && now < self.trade.expires_at
    }

    fn poll_times(&self) -> impl Iterator<Item = Timestamp> {
        poll_ages(self.trade.expires_at.since(self.created_at)).map(|age| self.created_at + age)
    }
}
