//! Every fen taken is on exactly one paid order, in a wallet, or refunded.

use feiqian_shared::model::{Consumption, Order, OrderState, RefundState};
use feiqian_shared::money::Fen;

use super::{Audit, Require, kept_trades, trades_of};
use crate::outside::{Trade, Version};

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    let known: usize = audit.orders.iter().map(|it| trades_of(&audit.books, it).count()).sum();
    require(known == audit.books.len(), "a channel has a trade of no order".into());
    for order in &audit.orders {
        check_order(audit, order, require);
        if order.payment().is_some() {
            audit.sim.trace.count(&format!("paid orders: {}", order.reference.api));
        }
        if order.has_unwanted_payment() {
            audit.sim.trace.count("orders paid twice or late");
        }
    }
    check_wallet(audit, require);
    check_locks(audit, require);
}

fn check_order(audit: &Audit<'_>, order: &Order, require: Require<'_>) {
    let id = &order.id;
    let kept: Vec<&Trade> = kept_trades(&audit.books, order).filter(|it| it.is_paid()).collect();
    require(kept.len() == order.payments().count(), format!("{id} has a payment never made"));
    if order.wallet.is_none() {
        let amounts: Vec<Fen> = kept.iter().map(|trade| trade.amount).collect();
        let due = Vec::from_iter(order.is_paid().then_some(order.amount));
        require(amounts == due, format!("{id} is {:?} and keeps {amounts:?}", order.state));
    }
    for trade in trades_of(&audit.books, order).filter(|trade| trade.is_paid()) {
        let Trade { out_trade_no: number, amount, refunded, .. } = trade;
        let booked = order.requested_refunds().filter(|refund| {
            refund.state == RefundState::Succeeded && refund.number.trade().as_str() == number
        });
        let owed = if kept.contains(&trade) { booked.map(|it| it.amount).sum() } else { *amount };
        require(*refunded == owed, format!("{refunded} fen of {number} went back, and not {owed}"));
    }
    let is_settled = !matches!(order.state, OrderState::Closing(_))
        && order.attempts.iter().all(|attempt| !attempt.is_live())
        && order.refunds.iter().all(|refund| refund.is_final());
    require(is_settled, format!("{id} has not settled"));
}

/// The balance is worked out afresh from what the channels took and gave back.
fn check_wallet(audit: &Audit<'_>, require: Require<'_>) {
    let lowest = audit.wallet.iter().map(Version::balance).min().unwrap_or(0);
    require(lowest >= 0, format!("the wallet went down to {lowest} fen"));

    let signed = |fen: Fen| i64::try_from(fen.get()).unwrap();
    let basis_points = audit.sim.settings.wallet.as_ref().unwrap().wechat_fee_basis_points;
    let (mut least, mut most) = (0, 0);
    for order in audit.orders.iter().filter(|order| order.wallet.is_some()) {
        for trade in trades_of(&audit.books, order).filter(|trade| trade.is_paid()) {
            let fee = trade.amount.share(if trade.channel == "wechat" { basis_points } else { 0 });
            let credit = trade.amount.saturating_sub(fee);
            // Which part of a refund comes out of the fee depends on the refunds that failed.
            least += signed(credit.saturating_sub(trade.refunded));
            most += signed(credit.min(trade.kept()));
        }
        if order.wallet.as_ref().unwrap().consumption == Some(Consumption::Succeeded) {
            (least, most) = (least - signed(order.amount), most - signed(order.amount));
        }
    }
    let balance = audit.wallet.last().map_or(0, Version::balance);
    let complaint = format!("the wallet holds {balance} fen, and not {least} to {most}");
    require((least..=most).contains(&balance), complaint);
}

/// A lock keeps the money in, and changes only while an operator is asking for that.
fn check_locks(audit: &Audit<'_>, require: Require<'_>) {
    for [before, after] in audit.wallet.array_windows() {
        let is_kept = !before.is_locked() || after.balance() >= before.balance();
        require(is_kept, "money left a locked wallet".into());
        let was_asked = audit.evidence.locks.iter().any(|lock| {
            (lock.locked == after.is_locked() && lock.asked_at <= after.written_at)
                && lock.acknowledged_at.is_none_or(|at| after.written_at <= at)
        });
        let complaint =
            format!("the wallet's lock changed unasked at {}", after.written_at.plain());
        require(before.is_locked() == after.is_locked() || was_asked, complaint);
    }
}
