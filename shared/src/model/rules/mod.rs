//! The state rules. Each takes an order and something that happened, and yields the new order with
//! the ledger entries and notifications that must be written with it.
//!
//! A rule may run several times, each time on a fresher copy, before its result is committed. It
//! may also run again after the commit, so each rule must recognise its own earlier work.

mod booking;
mod failed_refunds;
mod findings;
#[cfg(test)]
mod largest;
mod opening;
mod outside_refunds;
#[cfg(test)]
mod properties;
mod publishing;
mod refund_findings;
mod refund_progress;
mod refunding;
mod settling;
mod starting;
mod taken_numbers;
mod unclear_answers;
mod visitors;
mod wallet_changes;

pub use opening::{NewOrder, OnRepeat, WalletOrder};
pub(crate) use outside_refunds::RefundEvidence;
pub(crate) use refund_progress::RefundStep;
pub use refunding::{NewRefund, RefundCap};
pub use starting::NewAttempt;
pub(crate) use starting::{RequestToken, Start};

use super::{
    Account, Attempt, Entry, EntryKind, Event, Incident, Line, Notification, Order, Refund,
    RefundNo, Side, TradeNo,
};
use crate::money::Fen;
use crate::time::Timestamp;

/// An order being changed.
pub(crate) struct Change {
    pub(crate) order: Order,
    pub(crate) now: Timestamp,
    pub(crate) entries: Vec<Entry>,
    pub(crate) notifications: Vec<Notification>,
    pub(crate) incidents: Vec<Incident>,
    /// The table has refused to debit the order's wallet. Rules first assume that the debit works,
    /// which saves a read, and the write's condition enforces the balance.
    pub(crate) wallet_refuses: bool,
    /// The wallet's balance, read after a refused debit, for a rule that takes whatever is left.
    pub(crate) wallet_balance: Option<Fen>,
    /// The debit goes through even if the wallet is locked: the money has left already, or an
    /// operator is moving it.
    pub(crate) ignores_lock: bool,
    /// The automatic-refunds switch, if the commit will verify it. While this is `None`, no delayed
    /// refund is sent.
    pub(crate) auto_refunds: Option<bool>,
    /// The order is not stored yet.
    pub(crate) is_new: bool,
    /// The order is written even if it is unchanged. Its new revision makes any delayed earlier
    /// write fail.
    pub(crate) forces_write: bool,
}

impl Change {
    pub(crate) fn new(order: Order, now: Timestamp) -> Change {
        Change {
            order,
            now,
            entries: Vec::new(),
            notifications: Vec::new(),
            incidents: Vec::new(),
            wallet_refuses: false,
            wallet_balance: None,
            ignores_lock: false,
            auto_refunds: None,
            is_new: false,
            forces_write: false,
        }
    }

    fn attempt_mut(&mut self, number: &TradeNo) -> Option<&mut Attempt> {
        self.order.attempts.iter_mut().find(|attempt| attempt.trade.number == *number)
    }

    fn refund_mut(&mut self, number: &RefundNo) -> Option<&mut Refund> {
        self.order.refunds.iter_mut().find(|refund| refund.number == *number)
    }

    fn post(
        &mut self,
        kind: EntryKind,
        (number, channel_number): (&str, Option<&str>),
        whole: (Side, Account),
        parts: Vec<(Account, Fen)>,
    ) {
        self.entries.push(Entry {
            merchant: self.order.merchant.clone(),
            api: self.order.reference.api,
            order: self.order.id.clone(),
            position: self.order.entry_count,
            kind,
            booked_at: self.now,
            number: number.to_owned(),
            channel_number: channel_number.map(str::to_owned),
            lines: Line::balanced(whole, parts),
        });
        self.order.entry_count += 1;
    }

    /// Raises an incident about a trade of this order. `number` is the trade's or one of its
    /// refunds'.
    fn raise_incident(&mut self, trade: &TradeNo, number: &str, detail: &str) {
        let order = &self.order;
        let Some(attempt) = order.attempt(trade) else { return };
        let about = (&order.merchant, Some(&order.id));
        let incident = Incident::new(about, attempt.trade.channel, number, detail, self.now);
        if !self.incidents.contains(&incident) {
            self.incidents.push(incident);
        }
    }

    fn notify(&mut self, url: Option<String>, event: Event) {
        let Some(url) = url else { return };
        let position = self.order.notification_count;
        self.notifications.push(Notification::new(
            (&self.order.merchant, &self.order.id),
            position,
            event,
            url,
            self.now,
        ));
        self.order.notification_count += 1;
    }
}

/// Short enough to store with every order, and long enough never to match by chance.
pub(crate) fn digest(text: &str) -> String {
    hex::encode(crate::signing::sha256(text)).chars().take(16).collect()
}
