//! What must be true of an order. It is derived here independently of the rules that wrote the
//! order.

use std::fmt;

use super::ViolationKind;
use crate::model::{
    Account, ChannelId, Direction, Entry, EntryKind, EventBatch, Notification, Order, Refund,
    RefundCause, RefundState, Side,
};
use crate::money::Fen;
use crate::time::Timestamp;

pub(super) type Fault = (ViolationKind, String);

/// The parts of a ledger entry that the audit compares.
#[derive(PartialEq)]
struct Posting<'a> {
    kind: EntryKind,
    number: &'a str,
    amount: Fen,
    /// The channel's gain and, below, the wallet's. A loss is negative.
    channel: Option<(ChannelId, i128)>,
    wallet: i128,
}

pub(super) fn balance(entry: &Entry) -> Option<Fault> {
    let [debit, credit] = [Side::Debit, Side::Credit].map(|side| entry.sum(side, |_| true));
    let detail = || format!("entry {} debits {debit} fen and credits {credit}", entry.position);
    (debit != credit).then(|| (ViolationKind::UnbalancedEntry, detail()))
}

/// What an entry adds to its wallet.
pub(super) fn wallet_gain(entry: &Entry) -> i128 {
    signed(entry.wallet_sum(Side::Credit)) - signed(entry.wallet_sum(Side::Debit))
}

pub(super) fn order(order: &Order, entries: &[Entry], job_due: Option<Timestamp>) -> Vec<Fault> {
    let kinds = [
        (ViolationKind::LedgerMismatch, ledger(order, entries)),
        (ViolationKind::ExcessRefund, refunds(order)),
        (ViolationKind::MissingJob, jobs(order, job_due)),
    ];
    let faults = kinds.map(|(kind, details)| details.into_iter().map(move |it| (kind, it)));
    faults.into_iter().flatten().collect()
}

pub(super) fn notification_job(it: &Notification, job_due: Option<Timestamp>) -> Option<Fault> {
    let detail = || format!("notification {} is pending and has no job", it.position);
    (!comes_by(job_due, Some(it.job()?.due))).then(|| (ViolationKind::MissingJob, detail()))
}

pub(super) fn event_batch_job(it: &EventBatch, job_due: Option<Timestamp>) -> Option<Fault> {
    let detail =
        || format!("the events of batch {} are owed to webhooks and have no job", it.number);
    (!comes_by(job_due, Some(it.job()?.due))).then(|| (ViolationKind::MissingJob, detail()))
}

fn ledger(order: &Order, entries: &[Entry]) -> Vec<String> {
    let mut details = Vec::new();
    let mut posted: Vec<Posting> = entries.iter().map(Posting::of).collect();
    for expected in expected_postings(order) {
        match posted.iter().position(|posting| *posting == expected) {
            Some(index) => drop(posted.remove(index)),
            None => details.push(format!("the ledger lacks {expected}")),
        }
    }
    details.extend(posted.iter().map(|extra| format!("nothing in the order calls for {extra}")));

    let own_wallet = order.wallet.as_ref().map(|wallet| &wallet.id);
    if entries.iter().filter_map(Entry::wallet).any(|wallet| Some(wallet) != own_wallet) {
        details.push("an entry names a wallet that is not the order's".into());
    }
    let has_money = order.payment().is_some() || order.is_consumed() || order.adjustment.is_some();
    if order.is_paid() != has_money {
        let (state, money) = if has_money { ("unpaid", "a") } else { ("paid", "no") };
        details.push(format!("the order is {state} and keeps {money} payment"));
    }
    details
}

fn expected_postings(order: &Order) -> Vec<Posting<'_>> {
    let mut postings = Vec::new();
    for attempt in order.attempts.iter().filter(|attempt| attempt.payment().is_some()) {
        let trade = &attempt.trade;
        let is_credited = order.wallet.is_some() && attempt.kept_payment().is_some();
        postings.push(Posting {
            channel: Some((trade.channel, signed(trade.amount))),
            wallet: if is_credited { signed(attempt.credit()) } else { 0 },
            ..Posting::plain(EntryKind::Payment, trade.number.as_str(), trade.amount)
        });
    }
    if let Some(adjustment) = &order.adjustment {
        let sign = if adjustment.direction == Direction::Add { 1 } else { -1 };
        let plain = Posting::plain(EntryKind::Adjustment, "", order.amount);
        postings.push(Posting { wallet: sign * signed(order.amount), ..plain });
    }
    for refund in &order.wallet_refunds {
        let plain = Posting::plain(EntryKind::WalletRefund, "", refund.amount);
        postings.push(Posting { wallet: signed(refund.amount), ..plain });
    }
    if order.is_consumed() {
        let consumption = Posting::plain(EntryKind::Consumption, "", order.amount);
        postings.push(Posting { wallet: -signed(order.amount), ..consumption });
    }
    postings.extend(order.refunds.iter().flat_map(|refund| refund_postings(order, refund)));
    postings
}

fn refund_postings<'a>(order: &Order, refund: &'a Refund) -> Vec<Posting<'a>> {
    let channel = order.attempt(&refund.number.trade()).map(|attempt| attempt.trade.channel);
    let plain = |kind| Posting::plain(kind, refund.number.as_str(), refund.amount);
    let moved = |kind, amount: Fen, sign: i128| Posting {
        channel: channel.map(|channel| (channel, sign * signed(amount))),
        ..Posting::plain(kind, refund.number.as_str(), amount)
    };
    let mut postings = Vec::new();
    if refund.cause != RefundCause::Unwanted {
        let from_wallet = signed(refund.from_wallet);
        postings.push(Posting { wallet: -from_wallet, ..plain(EntryKind::RefundReserved) });
        if refund.state == RefundState::Failed {
            let wallet = from_wallet - signed(refund.shortfall_made_up);
            postings.push(Posting { wallet, ..plain(EntryKind::RefundReleased) });
        }
    }
    for amount in &refund.denied_successes {
        postings.push(moved(EntryKind::RefundPaid, *amount, -1));
        postings.push(moved(EntryKind::RefundReturned, *amount, 1));
    }
    if refund.is_returned_by_hand() {
        postings.push(plain(EntryKind::RefundPaid));
    } else if refund.state == RefundState::Succeeded {
        postings.push(moved(EntryKind::RefundPaid, refund.amount, -1));
    }
    postings
}

fn refunds(order: &Order) -> Vec<String> {
    let mut trades: Vec<_> = order.refunds.iter().map(|refund| refund.number.trade()).collect();
    trades.sort();
    trades.dedup();
    let excess = trades.iter().filter_map(|trade| {
        let paid = order.attempt(trade).filter(|attempt| attempt.payment().is_some());
        let paid = paid.map_or(Fen::ZERO, |attempt| attempt.trade.amount);
        // A refund that was in flight when staff made theirs may exceed the payment. The channel
        // will refuse it.
        let sum_without = |leaves_out: fn(&Refund) -> bool| -> Fen {
            order.live_refunds(trade).filter(|it| !leaves_out(it)).map(|it| it.amount).sum()
        };
        let is_in_flight =
            |it: &Refund| matches!(it.state, RefundState::Sending | RefundState::Processing);
        let refunds = sum_without(|it| it.made_at_channel).max(sum_without(is_in_flight));
        (refunds > paid).then(|| format!("{trade} paid {paid} fen and has refunds of {refunds}"))
    });
    let (spent, returned) = (order.amount, order.returned_to_wallet());
    let to_wallet = (returned > spent)
        .then(|| format!("{returned} fen went back to the wallet, which paid {spent}"));
    excess.chain(to_wallet).collect()
}

fn jobs(order: &Order, job_due: Option<Timestamp>) -> Vec<String> {
    let attempts = (order.attempts.iter())
        .filter(|attempt| attempt.is_live() && !comes_by(job_due, attempt.next_check))
        .map(|attempt| format!("attempt {} is unfinished and has no job", attempt.trade.number));
    let waits_for_others = |it: &Refund| it.next_step.is_some() && order.refund_due(it).is_none();
    let refunds = (order.refunds.iter())
        .filter(|refund| !refund.is_final() && !waits_for_others(refund))
        .filter(|refund| !comes_by(job_due, order.refund_due(refund)))
        .map(|refund| format!("refund {} is unfinished and has no job", refund.number));
    attempts.chain(refunds).collect()
}

/// Whether a step is planned, and the item's job comes in time for it.
fn comes_by(job_due: Option<Timestamp>, step: Option<Timestamp>) -> bool {
    job_due.zip(step).is_some_and(|(due, step)| due <= step)
}

pub(super) fn signed(amount: Fen) -> i128 {
    amount.get().into()
}

impl<'a> Posting<'a> {
    fn plain(kind: EntryKind, number: &'a str, amount: Fen) -> Posting<'a> {
        Posting { kind, number, amount, channel: None, wallet: 0 }
    }

    fn of(entry: &'a Entry) -> Posting<'a> {
        let channel = entry.channel_movement().map(|(channel, _)| {
            let account = Account::Channel(channel);
            let sum = |side| signed(entry.sum(side, |it| *it == account));
            (channel, sum(Side::Debit) - sum(Side::Credit))
        });
        let plain = Posting::plain(entry.kind, &entry.number, entry.sum(Side::Debit, |_| true));
        Posting { channel, wallet: wallet_gain(entry), ..plain }
    }
}

impl fmt::Display for Posting<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "a {:?} entry of {} fen", self.kind, self.amount)?;
        if !self.number.is_empty() {
            write!(formatter, " for {}", self.number)?;
        }
        if let Some((channel, gain)) = self.channel {
            write!(formatter, ", {gain:+} at {channel}")?;
        }
        if self.wallet != 0 {
            write!(formatter, ", {:+} in the wallet", self.wallet)?;
        }
        Ok(())
    }
}
