//! Attempts that anyone with an order's link can start. Each visitor needs a trade of their own,
//! yet no number of visitors may use up the order or disturb its owner's payment.

use super::starting::Start;
use super::{Change, NewAttempt};
use crate::model::schedule::LEASE;
use crate::model::{Attempt, AttemptState, Denial, Ending, Scene};

/// Beyond this many attempts, a visitor no longer closes other visitors' trades. Two visitors who
/// alternate then keep one trade each, and a second payment is refunded as usual.
const MAX_SUPERSEDING: usize = 4;
/// How many of the order's attempts anonymous visitors may use. The rest are reserved for its
/// owner.
const MAX_ANONYMOUS: usize = 16;
/// A higher limit for payers whom the wallet has identified, because those cannot be faked with a
/// header.
const MAX_NAMED: usize = 22;

fn is_visitors(attempt: &Attempt) -> bool {
    attempt.trade.context.visitor.is_some()
}

impl Change {
    /// Makes room for a visitor's attempt or, if there is none, offers one that is open already.
    pub(super) fn admit_visitor(&mut self, new: &NewAttempt) -> Result<Option<Start>, Denial> {
        let count = self.order.attempts.iter().filter(|attempt| is_visitors(attempt)).count();
        let most = if let Scene::InWallet { .. } = new.scene { MAX_NAMED } else { MAX_ANONYMOUS };
        if count >= most || !self.has_room_for_an_attempt() {
            let serves = |attempt: &&Attempt| {
                let trade = &attempt.trade;
                (trade.channel, &trade.scene) == (new.channel, &new.scene)
                    && attempt.state == AttemptState::Open
                    && attempt.launch.is_some()
                    && self.now < trade.expires_at
            };
            let shared = self.order.attempts.iter().rfind(serves).ok_or(Denial::TooManyAttempts)?;
            return Ok(Some(Start::Reuse(shared.trade.number.clone())));
        }
        if count < MAX_SUPERSEDING {
            let rivals = |it: &Attempt| {
                it.trade.channel == new.channel && (is_visitors(it) || new.has_signed_link)
            };
            self.abandon_attempts(&Ending::Superseded, self.now + LEASE, rivals);
        }
        Ok(None)
    }
}
