//! The state rules. Each takes an order and something that happened, and yields the new order with
//! the ledger entries and notifications that must be written with it.
//!
//! A rule may run several times, on ever fresher copies, before its result is committed. It may also
//! run again after it was committed, so each must recognise its own work.

mod booking;
mod failed_refunds;
mod findings;
#[cfg(test)]
mod largest;
mod opening;
mod outside_refunds;
#[cfg(test)]
mod properties;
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
pub(crate) use starting::{Mark, Start};

use super::Incident;
use super::{
    Account, Attempt, Entry, EntryKind, Event, Line, Notification, NotificationState, Order,
    Refund, RefundNo, Side, TradeNo,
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
    /// The table has refused to take money from the order's wallet. Rules assume that it will not,
    /// which spares them a read and leaves the last word to the write's own condition.
    pub(crate) wallet_refuses: bool,
    /// The wallet's balance, read once the table has refused, for a rule that takes what there is.
    pub(crate) wallet_balance: Option<Fen>,
    /// The money has left already, or an operator is moving it, so a lock does not hold it back.
    pub(crate) ignores_lock: bool,
    /// The merchant's switch, if the commit will check it again. Otherwise no delayed refund is sent.
    pub(crate) auto_refunds: Option<bool>,
    /// The order is not stored yet.
    pub(crate) is_new: bool,
    /// Written even if nothing changed, which shuts out any earlier write that is still on its way.
    pub(crate) insists: bool,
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
            insists: false,
        }
    }

    fn attempt_mut(&mut self, number: &TradeNo) -> Option<&mut Attempt> {
        self.order.attempts.iter_mut().find(|attempt| attempt.trade.number == *number)
    }

    fn refund_mut(&mut self, number: &RefundNo) -> Option<&mut Refund> {
        self.order.refunds.iter_mut().find(|refund| refund.number == *number)
    }

    /// Posts `parts` on the other side against their sum on `account`, so the entry must balance.
    fn post(
        &mut self,
        kind: EntryKind,
        (number, channel_number): (&str, Option<&str>),
        (side, account): (Side, Account),
        parts: Vec<(Account, Fen)>,
    ) {
        let other_side = if side == Side::Debit { Side::Credit } else { Side::Debit };
        let whole = Line { side, account, amount: parts.iter().map(|(_, amount)| *amount).sum() };
        let parts = parts
            .into_iter()
            .filter(|(_, amount)| !amount.is_zero())
            .map(|(account, amount)| Line { side: other_side, account, amount });
        self.entries.push(Entry {
            merchant: self.order.merchant.clone(),
            api: self.order.reference.api,
            order: self.order.id.clone(),
            position: self.order.entry_count,
            kind,
            booked_at: self.now,
            number: number.to_owned(),
            channel_number: channel_number.map(str::to_owned),
            lines: std::iter::once(whole).chain(parts).collect(),
        });
        self.order.entry_count += 1;
    }

    /// Has a person look at a trade of this order, or at its refund `number`.
    fn report(&mut self, trade: &TradeNo, number: &str, detail: &str) {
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
        self.notifications.push(Notification {
            merchant: self.order.merchant.clone(),
            order: self.order.id.clone(),
            position: self.order.notification_count,
            event,
            url,
            created_at: self.now,
            state: NotificationState::Pending { due: self.now },
            send_count: 0,
            sends: Vec::new(),
            resend_asked_at: None,
            scheduled_sends: 0,
            leased_until: None,
        });
        self.order.notification_count += 1;
    }
}

/// Short enough to store with every order, and long enough never to match by chance.
fn digest(text: &str) -> String {
    hex::encode(crate::signing::sha256(text)).chars().take(16).collect()
}
