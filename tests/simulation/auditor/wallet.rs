//! The wallet holds what the channels and the operators put in, less what was spent or withdrawn.

use feiqian_shared::model::{Consumption, Order};
use feiqian_shared::money::Fen;

use super::{Audit, LONGEST_RUN, Require, payouts, trades_of};
use crate::outside::Version;

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    check_balance(audit, require);
    check_shortfalls(audit, require);
    check_locks(audit, require);
}

/// The balance is worked out afresh from what the channels took and gave back.
fn check_balance(audit: &Audit<'_>, require: Require<'_>) {
    let lowest = audit.wallet.iter().map(Version::balance).min().unwrap_or(0);
    require(lowest >= 0, format!("the wallet went down to {lowest} fen"));

    let basis_points = audit.merchant.settings.wallet.as_ref().unwrap().wechat_fee_basis_points;
    let withdrawn = signed(payouts::withdrawn(audit));
    let (mut least, mut most) = (-withdrawn, -withdrawn);
    for order in audit.orders.iter().filter(|order| order.wallet.is_some()) {
        for trade in trades_of(&audit.books, order).filter(|trade| trade.is_paid()) {
            let fee = trade.amount.share(if trade.channel == "wechat" { basis_points } else { 0 });
            let credit = trade.amount.saturating_sub(fee);
            // Which part of a refund comes out of the fee depends on the refunds that failed.
            least += signed(credit.saturating_sub(audit.returned(trade)));
            most += signed(credit.min(audit.kept(trade)));
        }
        let is_spent = order.wallet.as_ref().unwrap().consumption == Some(Consumption::Succeeded);
        let spent = if is_spent { signed(order.amount) } else { 0 };
        let by_operators = by_operators(audit, order, require);
        let violation = format!("{} took {spent} fen and gave back {by_operators}", order.id);
        require(order.adjustment.is_some() || by_operators <= spent, violation);
        let rest = by_operators + signed(order.shortfall()) - spent;
        (least, most) = (least + rest, most + rest);
    }
    let balance = audit.wallet.last().map_or(0, Version::balance);
    let violation = format!("the wallet holds {balance} fen, and not {least} to {most}");
    require((least..=most).contains(&balance), violation);
}

/// What operators added to the wallet through this order, by their own requests. Each key counts
/// once.
fn by_operators(audit: &Audit<'_>, order: &Order, require: Require<'_>) -> i64 {
    let returns = order.wallet_refunds.iter().map(|refund| &refund.reference);
    let mut keys =
        Vec::from_iter(returns.chain(order.adjustment.as_ref().map(|_| &order.reference.number)));
    keys.sort();
    keys.dedup();
    let amount = |key: &String| {
        let asked = audit.evidence.wallet_changes.iter().find(|(asked, _)| asked == key);
        require(asked.is_some(), format!("nobody asked for {key} of {}", order.id));
        asked.map_or(0, |(_, amount)| *amount)
    };
    keys.into_iter().map(amount).sum()
}

/// A shortfall may come only from a refund made at the channel, and only for what the wallet
/// lacked.
fn check_shortfalls(audit: &Audit<'_>, require: Require<'_>) {
    for pair in audit.versions.array_windows().filter(|[(_, a), (_, b)]| a.id == b.id) {
        let [(_, before), (at, after)] = pair;
        let short = after.shortfall().saturating_sub(before.shortfall());
        let taken = signed(made_at_channel(after)) - signed(made_at_channel(before));
        let is_earlier = |version: &&Version| version.written_at < *at - LONGEST_RUN;
        let first = audit.wallet.iter().rfind(is_earlier).map_or(0, Version::balance);
        let later = audit.wallet.iter().filter(|it| !is_earlier(it) && it.written_at <= *at);
        let lowest = later.map(Version::balance).fold(first, i64::min);
        let violation =
            format!("{} fell {short} fen short of {taken}, with {lowest} there", after.id);
        require(short.is_zero() || signed(short) <= taken - lowest, violation);
    }
}

/// No money leaves a locked wallet, and the lock changes only during an operator's request.
fn check_locks(audit: &Audit<'_>, require: Require<'_>) {
    for [before, after] in audit.wallet.array_windows() {
        let is_kept = !before.is_locked() || after.balance() >= before.balance();
        require(is_kept || may_ignore_lock(audit, after), "money left a locked wallet".into());
        let was_asked = audit.evidence.locks.iter().any(|lock| {
            (lock.locked == after.is_locked() && lock.asked_at <= after.written_at)
                && lock.acknowledged_at.is_none_or(|at| after.written_at <= at)
        });
        let violation =
            format!("the wallet's lock changed unasked at {}", after.written_at.plain());
        require(before.is_locked() == after.is_locked() || was_asked, violation);
    }
}

/// Whether it was written with an adjustment, or with a refund or a payout that the channel had
/// made already.
fn may_ignore_lock(audit: &Audit<'_>, wallet: &Version) -> bool {
    let mut written = audit.versions.iter().filter(|(at, _)| *at == wallet.written_at);
    payouts::was_booked_again_at(audit, wallet.written_at)
        || written.any(|(at, order)| {
            let before = audit.versions_of(order).filter(|(earlier, _)| earlier < at).last();
            order.adjustment.is_some()
                || before
                    .is_some_and(|(_, before)| made_at_channel(before) < made_at_channel(order))
        })
}

fn made_at_channel(order: &Order) -> Fen {
    order.refunds.iter().filter(|it| it.made_at_channel).map(|it| it.amount).sum()
}

fn signed(fen: Fen) -> i64 {
    fen.get().try_into().unwrap()
}
