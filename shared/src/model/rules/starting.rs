//! Starting an attempt, and taking the channel's answer to its creation.

use std::time::Duration;

use super::{Change, digest};
use crate::model::schedule::{FIRST_POLL, LEASE};
use crate::model::{
    Attempt, AttemptState, BARCODE_POLL_GAP, ChannelError, ChannelId, Denial, Details, Ending,
    Invitation, Launch, MAX_ATTEMPTS, Outcome, Scene, Trade, TradeContext, TradeNo,
};
use crate::money::Fen;
use crate::secret::Secret;
use crate::time::Timestamp;

/// Channels refuse a deadline under a minute away. The order's own expiry closes the trade sooner.
const SHORTEST_DEADLINE: Duration = Duration::from_secs(90);
/// Each attempt repeats the caller's texts and URLs. The rest of DynamoDB's 400 KB is kept for the
/// payments and refunds that may follow, which could not be booked in a full item.
const MAX_BYTES_BEFORE_AN_ATTEMPT: usize = 128 << 10;

#[derive(Clone, Debug)]
pub struct NewAttempt {
    pub channel: ChannelId,
    pub scene: Scene,
    /// For [`Scene::Barcode`].
    pub barcode: Option<Secret>,
    /// For a barcode, how long the till waits for the payer. In other scenes the order's expiry
    /// ends the attempt sooner if it comes first.
    pub lifetime: Duration,
    /// For a barcode, whether the order's job polls it. Otherwise the caller's request must.
    pub is_polled_by_job: bool,
    /// What a wallet order's payer pays. Any other attempt is for the order's amount.
    pub recharge: Option<Fen>,
    pub handling_fee: Fen,
    /// Replaces the order's subject.
    pub subject: Option<String>,
    /// Whether every other attempt must be settled first, and not only those at this channel closed.
    pub exclusive: bool,
    /// Whether the order's owner signed the visitor's link. The visitor's trade may then replace
    /// the owner's earlier one.
    pub has_signed_link: bool,
    pub counts_repeats: bool,
    pub notify_url: Option<String>,
    pub context: TradeContext,
    pub details: Details,
}

impl NewAttempt {
    pub fn new(channel: ChannelId, scene: Scene) -> NewAttempt {
        NewAttempt {
            channel,
            scene,
            barcode: None,
            lifetime: Duration::from_hours(2),
            is_polled_by_job: false,
            recharge: None,
            handling_fee: Fen::ZERO,
            subject: None,
            exclusive: false,
            has_signed_link: false,
            counts_repeats: false,
            notify_url: None,
            context: TradeContext::default(),
            details: Details::default(),
        }
    }

    fn barcode_digest(&self) -> Option<String> {
        self.barcode.as_ref().map(|barcode| digest(barcode.expose()))
    }

    /// Whether this request asks for the same payment that `attempt` offers.
    fn repeats(&self, attempt: &Attempt, now: Timestamp) -> bool {
        let trade = &attempt.trade;
        let payway = |context: &TradeContext| context.till.as_ref()?.payway.clone();
        let is_payable = attempt.state == AttemptState::Open && now < trade.expires_at;
        let is_for_named_payer = matches!(trade.scene, Scene::InWallet { .. });
        (is_payable || (attempt.is_live() && self.barcode.is_some()))
            && (trade.channel, &trade.scene) == (self.channel, &self.scene)
            && (is_for_named_payer || trade.context.visitor == self.context.visitor)
            && self.recharge.is_none_or(|amount| amount == trade.amount)
            && payway(&trade.context) == payway(&self.context)
            && trade.context.payer_app == self.context.payer_app
            && attempt.barcode_digest == self.barcode_digest()
    }
}

/// Identifies one request, so that it recognises an attempt that it stored when the table's reply
/// was lost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RequestToken {
    /// A random number, which becomes the end of the attempt's number.
    pub(crate) salt: u64,
    pub(crate) began_at: Timestamp,
}

/// What the caller of [`Change::start`] is to do next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Start {
    /// Call the channel. No other request will.
    Call(TradeNo),
    /// The same request was made before. Use its attempt.
    Reuse(TradeNo),
    /// Another request is calling the channel. Wait, then try again.
    Wait,
    /// Settle the attempts that are closing, then ask again.
    Settle,
}

impl Change {
    pub(crate) fn check_payable(&self) -> Result<(), Denial> {
        if self.order.is_paid() {
            Err(Denial::AlreadyPaid)
        } else if self.order.is_payable(self.now) {
            Ok(())
        } else {
            Err(Denial::NotPayable)
        }
    }

    /// Finds or stores the attempt that a request asks for.
    pub(crate) fn start(&mut self, new: &NewAttempt, token: RequestToken) -> Result<Start, Denial> {
        self.check_payable()?;
        if let Some(start) = self.resume(token).or_else(|| self.repeat(new)) {
            return Ok(start);
        }
        if new.context.visitor.is_some() {
            if let Some(start) = self.admit_visitor(new)? {
                return Ok(start);
            }
        } else if !self.has_room_for_an_attempt() {
            return Err(Denial::TooManyAttempts);
        } else if new.exclusive {
            if let Some(start) = self.close_other_attempts() {
                return Ok(start);
            }
        } else {
            let same_channel = |attempt: &Attempt| attempt.trade.channel == new.channel;
            self.abandon_attempts(&Ending::Superseded, self.now + LEASE, same_channel);
        }
        self.add_attempt(new, token.salt).map(Start::Call)
    }

    /// Asks the payer to open the order's page and pay at `channel`. Earlier trades stay payable.
    pub(crate) fn invite(&mut self, channel: ChannelId, details: &Details) -> Result<(), Denial> {
        if self.order.invitation.as_ref().is_some_and(|earlier| earlier.details == *details) {
            return Ok(());
        }
        self.check_payable()?;
        if self.order.is_charging_a_barcode() {
            return Err(Denial::Busy);
        }
        let (details, earlier_attempts) = (details.clone(), self.order.attempts.len());
        self.order.invitation = Some(Invitation { channel, details, earlier_attempts });
        Ok(())
    }

    pub(super) fn has_room_for_an_attempt(&self) -> bool {
        let is_small = |json: Vec<u8>| json.len() <= MAX_BYTES_BEFORE_AN_ATTEMPT;
        self.order.attempts.len() < MAX_ATTEMPTS
            && serde_json::to_vec(&self.order).is_ok_and(is_small)
    }

    /// Finds the attempt that this very request stored. If that was stopped meanwhile, the request
    /// must not charge the payer through a second attempt.
    fn resume(&self, token: RequestToken) -> Option<Start> {
        let (_, own) = self.order.attempts.iter().enumerate().find(|(position, attempt)| {
            attempt.created_at >= token.began_at
                && attempt.trade.number == TradeNo::new(&self.order.id, *position, token.salt)
        })?;
        let number = own.trade.number.clone();
        match own.state {
            // Another request has taken it over, so this one is a repeat like any other.
            AttemptState::Open if own.recreated => None,
            AttemptState::Open => Some(Start::Call(number)),
            _ => Some(Start::Reuse(number)),
        }
    }

    fn repeat(&mut self, new: &NewAttempt) -> Option<Start> {
        let now = self.now;
        let skipped = self.order.attempts_before_invitation();
        // On a published order, each of the owner's requests is an attempt of its own. Only a retry
        // of the latest one is a repeat, and it has the same details.
        let is_owners = self.order.publishing.is_some() && new.context.visitor.is_none();
        let latest = self.order.attempts.last().map(|attempt| attempt.trade.number.clone());
        let is_retry = |attempt: &Attempt| {
            latest.as_ref() == Some(&attempt.trade.number) && attempt.details == new.details
        };
        let mut attempts = self.order.attempts.iter_mut().skip(skipped);
        let attempt = attempts.find(|it| new.repeats(it, now) && (!is_owners || is_retry(it)))?;
        let trade = &attempt.trade;
        let is_fresh = attempt.launched_at.is_some_and(|at| now < at + trade.launch_lifetime());
        let start = if is_fresh || trade.scene == Scene::Barcode {
            Start::Reuse(trade.number.clone())
        } else if attempt.creating_until.is_some_and(|until| now < until) {
            return Some(Start::Wait);
        } else if trade.channel.behaviour().accepts_a_number_twice
            && trade.context.account == new.context.account
        {
            attempt.creating_until = Some(now + LEASE);
            attempt.recreated = true;
            Start::Call(trade.number.clone())
        } else {
            return None;
        };
        attempt.repeats = attempt.repeats.saturating_add(new.counts_repeats.into());
        Some(start)
    }

    /// Abandons the other attempts, and gives `None` once none is live. A payer who is confirming a
    /// barcode payment is waited for.
    fn close_other_attempts(&mut self) -> Option<Start> {
        let now = self.now;
        let is_confirming = |attempt: &Attempt| {
            attempt.state == AttemptState::Open
                && attempt.trade.scene == Scene::Barcode
                && now < attempt.trade.expires_at
        };
        if self.order.attempts.iter().any(is_confirming) {
            return Some(Start::Wait);
        }
        self.abandon_attempts(&Ending::Superseded, now + LEASE, |_| true);
        self.order.attempts.iter().any(Attempt::is_closing).then_some(Start::Settle)
    }

    fn add_attempt(&mut self, new: &NewAttempt, salt: u64) -> Result<TradeNo, Denial> {
        let (order, now) = (&mut self.order, self.now);
        let amount = new.recharge.filter(|_| order.wallet.is_some()).unwrap_or(order.amount);
        if amount.is_zero() || amount.payable().is_err() || new.handling_fee > amount {
            return Err(Denial::BadAmount);
        }
        let is_barcode = new.scene == Scene::Barcode;
        let wanted = now + new.lifetime;
        let expires_at = match order.expires_at {
            Some(expiry) if !is_barcode => wanted.min(expiry).max(now + SHORTEST_DEADLINE),
            _ => wanted,
        };
        let number = TradeNo::new(&order.id, order.attempts.len(), salt);
        let first_check = match (is_barcode, new.is_polled_by_job) {
            (false, _) => now + FIRST_POLL,
            (true, true) => now + BARCODE_POLL_GAP,
            // The till's own request polls the barcode, so the job is needed only if that dies.
            (true, false) => expires_at,
        };
        order.invitation.take_if(|_| new.context.visitor.is_none());
        order.attempts.push(Attempt {
            trade: Trade {
                number: number.clone(),
                channel: new.channel,
                scene: new.scene.clone(),
                amount,
                subject: new.subject.clone().unwrap_or_else(|| order.subject.clone()),
                expires_at,
                context: new.context.clone(),
            },
            created_at: now,
            state: AttemptState::Open,
            launch: None,
            handling_fee: new.handling_fee,
            repeats: 0,
            notify_url: new.notify_url.clone(),
            details: new.details.clone(),
            barcode_digest: new.barcode_digest(),
            launched_at: None,
            creating_until: (!is_barcode).then_some(now + LEASE),
            recreated: false,
            exclusive: new.exclusive,
            reversing: false,
            next_check: Some(first_check),
            unclear_checks: 0,
            doubt: None,
            unclear_answer: None,
            finding: None,
            outside_refunds: Default::default(),
        });
        Ok(number)
    }

    /// Records the answer to a trade's creation. The callback may have come first, so this never
    /// undoes a payment.
    pub(crate) fn created(&mut self, number: &TradeNo, answer: &Outcome<Launch>) {
        let now = self.now;
        let Some(attempt) = self.attempt_mut(number) else { return };
        attempt.creating_until = None;
        match answer {
            Ok(launch) => {
                attempt.launch = Some(launch.clone());
                attempt.launched_at = Some(now);
            }
            Err(ChannelError::Refused(refusal)) if attempt.recreated => {
                let this = |attempt: &Attempt| attempt.trade.number == *number;
                self.abandon_attempts(&Ending::Refused(refusal.clone()), now, this);
            }
            Err(ChannelError::Refused(refusal)) => self.declined(number, refusal),
            Err(ChannelError::Unknown(_)) => {}
        }
    }
}
