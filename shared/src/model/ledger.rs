//! The double-entry ledger. An entry is written with the change that causes it, and never again.

use serde::{Deserialize, Serialize};

use super::{Api, ChannelId, MerchantId, OrderId, WalletId, is_default};
use crate::money::Fen;
use crate::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    pub merchant: MerchantId,
    pub api: Api,
    /// The order, or else the payout: see [`OrderId::as_payout_id`].
    pub order: OrderId,
    /// Counts from 0 within the order.
    pub position: u32,
    pub kind: EntryKind,
    pub booked_at: Timestamp,
    /// Our number for the payment, refund or payout. Empty for a consumption.
    #[serde(default, skip_serializing_if = "is_default")]
    pub number: String,
    /// The channel's number for the payment or the refund.
    #[serde(default, skip_serializing_if = "is_default")]
    pub channel_number: Option<String>,
    pub lines: Vec<Line>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EntryKind {
    Payment,
    Consumption,
    RefundReserved,
    RefundReleased,
    RefundPaid,
    /// A refund that was booked as paid on an operator's finding turned out not to have been.
    RefundReturned,
    /// A purchase went back to the wallet that paid for it.
    WalletRefund,
    /// An operator changed a wallet's balance.
    Adjustment,
    PayoutReserved,
    PayoutReleased,
    PayoutPaid,
    /// A payout that was booked as paid came back, or turned out not to have been paid.
    PayoutReturned,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Line {
    pub side: Side,
    pub account: Account,
    pub amount: Fen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    Debit,
    Credit,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Account {
    /// Money that a channel has collected for the merchant.
    Channel(ChannelId),
    Sales,
    HandlingFees,
    /// What the merchant owes the wallet's holder.
    Wallet(WalletId),
    /// What is on its way back to payers.
    RefundsOwed,
    /// What operators moved by hand, outside any channel.
    Adjustments,
    /// What was due from a wallet that had already spent it.
    Shortfalls,
    /// What the merchant has paid out of its own money.
    Payouts,
    /// What is on its way to payees.
    PayoutsOwed,
}

impl Line {
    /// Lines that balance by construction: the sum of `parts` on `account`, and each part on the
    /// other side.
    pub(super) fn balanced(
        (side, account): (Side, Account),
        parts: Vec<(Account, Fen)>,
    ) -> Vec<Line> {
        let other_side = if side == Side::Debit { Side::Credit } else { Side::Debit };
        let whole = Line { side, account, amount: parts.iter().map(|(_, amount)| *amount).sum() };
        let parts = parts
            .into_iter()
            .filter(|(_, amount)| !amount.is_zero())
            .map(|(account, amount)| Line { side: other_side, account, amount });
        std::iter::once(whole).chain(parts).collect()
    }
}

impl Entry {
    /// The sum of one side's lines on the accounts that `selects` picks.
    pub fn sum(&self, side: Side, selects: impl Fn(&Account) -> bool) -> Fen {
        let lines = self.lines.iter().filter(|line| line.side == side && selects(&line.account));
        lines.map(|line| line.amount).sum()
    }

    pub fn wallet(&self) -> Option<&WalletId> {
        self.lines.iter().find_map(|line| match &line.account {
            Account::Wallet(id) => Some(id),
            _ => None,
        })
    }

    /// What the entry adds to its wallet (credit) or takes from it (debit).
    pub fn wallet_sum(&self, side: Side) -> Fen {
        self.sum(side, |account| matches!(account, Account::Wallet(_)))
    }

    /// The money that came in through a channel or went out through it.
    pub(crate) fn channel_movement(&self) -> Option<(ChannelId, Fen)> {
        self.lines.iter().find_map(|line| match line.account {
            Account::Channel(channel) => Some((channel, line.amount)),
            _ => None,
        })
    }
}
