//! What must be true of a payout. It is derived here independently of the rules that wrote it.

use super::ViolationKind;
use super::rules::{Fault, signed};
use crate::model::{Account, Entry, Payout, PayoutState, Side};
use crate::time::Timestamp;

pub(super) fn faults(payout: &Payout, entries: &[Entry], job_due: Option<Timestamp>) -> Vec<Fault> {
    let mut faults = Vec::new();
    let expected = expected_balances(payout);
    let accounts = entries.iter().flat_map(|entry| &entry.lines).map(|line| &line.account);
    for account in accounts.chain(expected.iter().map(|(account, _)| account)) {
        let sum =
            |side| entries.iter().map(|it| signed(it.sum(side, |it| it == account))).sum::<i128>();
        let posted = sum(Side::Debit) - sum(Side::Credit);
        let due: i128 = expected.iter().filter(|(it, _)| it == account).map(|(_, due)| due).sum();
        if posted != due {
            let detail = format!(
                "its entries debit {account:?} by {posted} fen, and its state calls for {due}"
            );
            faults.push((ViolationKind::LedgerMismatch, detail));
        }
    }
    if !payout.is_final() && job_due.is_none_or(|due| payout.job().is_none_or(|job| job.due < due))
    {
        faults.push((ViolationKind::MissingJob, "it is unfinished and has no job".into()));
    }
    faults
}

/// The net debit of each account. A payout that ended unpaid leaves none.
fn expected_balances(payout: &Payout) -> Vec<(Account, i128)> {
    let (amount, shortfall) = (signed(payout.transfer.amount), signed(payout.shortfall));
    let destination = match payout.state {
        PayoutState::Failed | PayoutState::Cancelled => return Vec::new(),
        PayoutState::Paid => Account::Channel(payout.transfer.channel),
        _ => Account::PayoutsOwed,
    };
    let source = payout.wallet.clone().map_or(Account::Payouts, Account::Wallet);
    vec![(source, amount - shortfall), (Account::Shortfalls, shortfall), (destination, -amount)]
}
