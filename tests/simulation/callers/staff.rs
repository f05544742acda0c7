//! Staff, who refund on a channel's website and tell nobody.

use std::collections::BTreeSet;
use std::time::Duration;

use feiqian_shared::model::{Order, RefundState};
use feiqian_shared::money::Fen;
use feiqian_shared::world::Clock;
use serde_json::json;

use super::{Caller, operator};
use crate::outside::{self, Trade};

/// Every channel's bill is ready this long after midnight.
const BILLS_READY: Duration = Duration::from_mins(10 * 60 + 5);

pub(super) async fn refund(caller: &Caller<'_>) {
    let (sim, orders, books) = (caller.sim, caller.orders(), caller.sim.books());
    let held = books.iter().filter(|it| !it.kept().is_zero() && order_of(&orders, it).is_some());
    let Some(trade) = sim.rng.recent(&Vec::from_iter(held)) else { return };
    let amount = sim.draw_refund(trade.amount).1.min(trade.kept());
    outside::refund_as_staff(sim, trade, amount).await;
}

/// Makes the gateway find staff's refunds, by querying the orders and then fetching the bills.
pub(super) async fn make_gateway_find_refunds(caller: &Caller<'_>) {
    let (sim, books) = (caller.sim, caller.sim.books());
    let touched = books.iter().filter(|it| caller.merchant.owns(it) && !it.by_staff().is_zero());
    let mut bills = BTreeSet::new();
    for trade in touched {
        let order = || order_of(&caller.all_orders(), trade).unwrap().clone();
        operator::call(caller, &order(), "query", json!({})).await;
        // A bill that shows a booked refund must not book it again.
        if trade.channel != "shouqianba" && (!is_booked(&order(), trade) || sim.rng.one_in(3)) {
            let refunds = trade.refunds.iter().filter(|refund| refund.by_staff);
            bills.extend(refunds.map(|refund| (refund.accepted_at_ms.day(), &trade.channel)));
        }
    }
    for (day, channel) in bills {
        sim.clock.sleep_until(day.end() + BILLS_READY).await;
        sim.record_event("bills fetched for staff's refunds");
        let body = json!({ "date": day.to_string(), "channel": channel });
        caller.call("/ops/reconcile", &[caller.merchant.operator()], &body).await;
    }
}

fn order_of<'a>(orders: &'a [Order], trade: &Trade) -> Option<&'a Order> {
    orders.iter().find(|order| trade.out_trade_no.starts_with(order.id.as_str()))
}

fn is_booked(order: &Order, trade: &Trade) -> bool {
    let booked = order.refunds.iter().filter(|refund| {
        refund.state == RefundState::Succeeded
            && refund.number.trade().as_str() == trade.out_trade_no
    });
    booked.map(|refund| refund.amount).sum::<Fen>() == trade.refunded
}
