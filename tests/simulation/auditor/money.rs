//! Every fen taken is on exactly one paid order, in a wallet, or refunded.

use feiqian_shared::model::{Attempt, Order, OrderState, Refund, RefundState};
use feiqian_shared::money::Fen;

use super::{Audit, Require, trades_of};
use crate::outside::{HOST_ORDER, Trade, is_reversal};

pub(super) fn check(audit: &Audit<'_>, require: Require<'_>) {
    let known: usize = audit.orders.iter().map(|it| trades_of(&audit.books, it).count()).sum();
    let violation = format!("an account of {} has a trade of no order of its", audit.merchant.id);
    require(known == audit.books.len(), violation);
    for order in &audit.orders {
        check_order(audit, order, require);
        if order.payment().is_some() {
            audit.sim.trace.count(&format!("paid orders: {}", order.reference.api));
        }
        if order.has_unwanted_payment() {
            audit.sim.trace.count("orders paid twice or late");
        }
        if order.is_paid() && order.reference.number == HOST_ORDER {
            audit.sim.trace.count("paid orders of an order host");
        }
        let visitors = order.attempts.iter().filter(|it| it.trade.context.visitor.is_some());
        if visitors.filter(|attempt| attempt.payment().is_some()).count() > 1 {
            audit.sim.trace.count("orders paid by several visitors");
        }
    }
}

fn check_order(audit: &Audit<'_>, order: &Order, require: Require<'_>) {
    let id = &order.id;
    if order.wallet.is_none() {
        let amounts: Vec<Fen> = order.payments().map(|(it, _)| it.trade.amount).collect();
        let due = Vec::from_iter(order.is_paid().then_some(order.amount));
        require(amounts == due, format!("{id} is {:?} and keeps {amounts:?}", order.state));
    }
    for attempt in &order.attempts {
        let number = &attempt.trade.number;
        match audit.books.iter().find(|it| it.out_trade_no == number.as_str() && it.is_paid()) {
            Some(trade) => check_payment(audit, order, attempt, trade, require),
            // An order never becomes unpaid again, so a mistaken payment is booked as gone back.
            None if attempt.finding.is_some() && attempt.payment().is_some() => {
                let back = succeeded(order, attempt, |_| true);
                let violation =
                    format!("{number} was never paid, and {back} fen is booked as back");
                require(back == attempt.trade.amount, violation);
            }
            None => require(attempt.payment().is_none(), format!("{id} has a payment never made")),
        }
    }
    let is_settled = !matches!(order.state, OrderState::Closing(_))
        && order.attempts.iter().all(|attempt| !attempt.is_live())
        && order.refunds.iter().all(|refund| refund.is_final());
    require(is_settled, format!("{id} has not settled"));
}

fn check_payment(
    audit: &Audit<'_>,
    order: &Order,
    attempt: &Attempt,
    trade: &Trade,
    require: Require<'_>,
) {
    let (number, returned) = (&attempt.trade.number, audit.returned(trade));
    let booked = succeeded(order, attempt, |_| true);
    require(trade.amount == attempt.trade.amount, format!("{number} took {}", trade.amount));
    let owed = if attempt.kept_payment().is_some() { booked } else { trade.amount };
    require(returned == owed, format!("{returned} fen of {number} went back, and not {owed}"));
    if attempt.payment().is_none() {
        return;
    }
    require(
        booked == returned,
        format!("{booked} fen of {number} is booked as back, not {returned}"),
    );

    let (as_outside, by_staff) =
        (succeeded(order, attempt, |it| it.made_at_channel), trade.by_staff());
    // A reversal finds the trade closed, and cannot tell that staff were first.
    let is_credited =
        by_staff == trade.amount && succeeded(order, attempt, is_reversal) == by_staff;
    let violation = format!("staff refunded {by_staff} fen of {number}, booked as {as_outside}");
    require(as_outside == by_staff || is_credited || audit.was_misled(order), violation);
    if !by_staff.is_zero() {
        audit.sim.trace.count(&format!("staff's refunds booked: {}", trade.channel));
    }
}

fn succeeded(order: &Order, attempt: &Attempt, selects: impl Fn(&Refund) -> bool) -> Fen {
    let refunds = order.refunds_of(&attempt.trade.number).filter(|refund| selects(refund));
    refunds.filter(|it| it.state == RefundState::Succeeded).map(|it| it.amount).sum()
}
