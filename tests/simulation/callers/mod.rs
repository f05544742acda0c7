//! The traffic: a few orders, for which bursts of requests, payers and operators contend.

mod app;
mod call;
mod corrections;
mod findings;
mod kiosk;
mod operator;
mod payout_operator;
mod payouts;
mod pos;
pub(crate) mod recovery;
mod shop;
mod staff;
mod v1;
mod visitors;
mod wallet;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use feiqian_shared::model::{Api, Order, Payout};
use feiqian_shared::world::Random;
use futures_util::future::join_all;
pub(crate) use payouts::NAMES as PAYEE_NAMES;
use serde_json::Value;

use crate::merchants::Merchant;
use crate::outside;
use crate::scenario::PayoutScenario;
use crate::sim::Sim;

/// The APIs that a run without the v1 API draws from.
const DOCUMENTED_APIS: [Api; 5] = [Api::Kiosk, Api::Pos, Api::App, Api::Wallet, Api::Shop];

/// One API's caller, and what it has learnt so far.
struct Caller<'a> {
    sim: &'a Arc<Sim>,
    merchant: &'a Merchant,
    api: Api,
    /// The ids of the orders that it has placed.
    ids: Mutex<Vec<String>>,
    /// What payers have been given.
    handles: Mutex<Vec<Value>>,
    barcodes: Mutex<Vec<String>>,
    /// The idempotency keys that it has used, each with its body.
    keyed_requests: Mutex<Vec<(String, Value)>>,
}

/// The steps that a caller can take. Each API implements them in its own way.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Start,
    Pay,
    Look,
    Stop,
    Refund,
    Operate,
}

pub(crate) async fn trade(sim: &Arc<Sim>, merchant: &Merchant) {
    let rng = &sim.rng;
    let mut apis = match rng.below(16) {
        _ if sim.scenario.v1.is_some() => vec![Api::V1],
        0..3 if sim.scenario.payouts.is_some() => vec![Api::Payouts, Api::Wallet],
        _ if sim.scenario.payouts.is_some() => vec![Api::Payouts],
        _ if sim.scenario.stresses_tills => vec![Api::Pos],
        0 => DOCUMENTED_APIS.to_vec(),
        1..5 => vec![rng.pick(&DOCUMENTED_APIS), rng.pick(&DOCUMENTED_APIS)],
        // Tills have the most ways to go wrong, and kiosks the fewest.
        _ => vec![rng.pick(&[Api::Pos, Api::Pos, Api::App, Api::Wallet, Api::Shop])],
    };
    apis.dedup();
    join_all(apis.into_iter().map(|api| Caller::new(sim, merchant, api).run())).await;
}

/// Every API's caller tries once more, when no instance can still think that the merchant is there.
pub(crate) async fn try_after_removal(sim: &Arc<Sim>, merchant: &Merchant) {
    if merchant.evidence().removed.is_none() {
        return;
    }
    tokio::time::sleep(Duration::from_mins(2)).await;
    for api in DOCUMENTED_APIS.into_iter().chain(sim.scenario.v1.map(|_| Api::V1)) {
        let caller = Caller::new(sim, merchant, api);
        if let Some(order) = caller.orders().first() {
            caller.learn_id(&order.id.as_str().into());
        }
        caller.take(Step::Start).await;
    }
}

impl<'a> Caller<'a> {
    fn new(sim: &'a Arc<Sim>, merchant: &'a Merchant, api: Api) -> Caller<'a> {
        let (ids, handles, barcodes, keyed_requests) = Default::default();
        Caller { sim, merchant, api, ids, handles, barcodes, keyed_requests }
    }

    async fn run(self) {
        if self.api == Api::Payouts {
            return payouts::run(&self).await;
        }
        let rng = &self.sim.rng;
        for _ in 0..4 + rng.below(4) {
            let burst = (0..rng.pick(&[1, 2, 2, 3])).map(|_| async {
                rng.pause(&[5, 200, 3_000]).await;
                self.take(self.choose()).await;
            });
            tokio::join!(biased; join_all(burst), self.intervene(&[200, 3_000, 5_000]));
            rng.pause(&[100, 2_000, 2_000, 20_000, 100_000]).await;
        }
        if self.api == Api::Shop {
            shop::race_worker_for_due_refunds(&self).await;
        }
        // These two APIs' attempts last for hours, and simulating one to its end is slow.
        if matches!(self.api, Api::Wallet | Api::Shop) && !rng.one_in(4) {
            operator::close_all(&self).await;
        }
    }

    /// Staff and operators, if the scenario has them, act in the middle of the callers' requests.
    async fn intervene(&self, pause_ms: &[u64]) {
        let (rng, scenario) = (&self.sim.rng, &self.sim.scenario);
        if scenario.has_staff || scenario.has_corrections || scenario.has_findings {
            rng.pause(pause_ms).await;
        }
        if scenario.has_staff && rng.one_in(2) {
            staff::refund(self).await;
        }
        if scenario.has_findings {
            findings::make(self).await;
        }
        if scenario.has_corrections && !rng.one_in(3) {
            corrections::make(self).await;
        }
        if scenario.has_second_merchant && rng.one_in(6) {
            operator::act_on_another_merchants_order(self).await;
        }
    }

    fn choose(&self) -> Step {
        use Step::*;
        let has_taken_money = |order: &Order| {
            let books = self.sim.books();
            books.iter().any(|it| it.is_paid() && it.out_trade_no.starts_with(order.id.as_str()))
        };
        let has_handle = !self.handles.lock().unwrap().is_empty();
        self.sim.rng.pick(match self.orders().last() {
            None => &[Start],
            Some(order) if has_taken_money(order) || order.is_paid() => {
                &[Refund, Refund, Refund, Refund, Look, Stop, Start, Pay, Operate]
            }
            // Spending races the recharge that would cover it.
            Some(_) if has_handle && self.api == Api::Wallet => {
                &[Pay, Pay, Pay, Pay, Refund, Refund, Refund, Start, Look, Stop]
            }
            Some(_) if has_handle => &[Pay, Pay, Pay, Pay, Pay, Start, Start, Look, Stop, Operate],
            Some(_) => &[Start, Start, Start, Start, Look, Stop],
        })
    }

    async fn take(&self, step: Step) {
        match (step, self.api) {
            (Step::Pay, _) => {
                let handle = self.sim.rng.recent(&self.handles.lock().unwrap());
                if let Some(handle) = handle {
                    outside::pay(self.sim, &handle).await;
                }
            }
            (Step::Operate, _) => operator::act(self).await,
            (_, Api::Kiosk) => kiosk::take(self, step).await,
            (_, Api::Pos) => pos::take(self, step).await,
            (_, Api::App) => app::take(self, step).await,
            (_, Api::Wallet) => wallet::take(self, step).await,
            (_, Api::Shop) => shop::take(self, step).await,
            (_, Api::V1) => v1::take(self, step).await,
            (_, Api::Payouts) => unreachable!("payouts have steps of their own"),
        }
    }

    /// This API's orders, oldest first. They are read straight from the table, so that most chosen
    /// steps can succeed.
    fn orders(&self) -> Vec<Order> {
        let mut orders = self.all_orders();
        orders.retain(|order| order.reference.api == self.api && order.adjustment.is_none());
        orders
    }

    /// The merchant's orders of every API.
    fn all_orders(&self) -> Vec<Order> {
        let mut orders: Vec<Order> = self.sim.table.history().latest("ORDER");
        orders.retain(|order| order.merchant == self.merchant.id);
        orders.sort_by_key(|order| order.created_at);
        orders
    }

    /// The merchant's payouts, oldest first.
    fn payouts(&self) -> Vec<Payout> {
        let mut payouts: Vec<Payout> = self.sim.table.history().latest("PAYOUT");
        payouts.retain(|payout| payout.merchant == self.merchant.id);
        payouts.sort_by_key(|payout| payout.created_at);
        payouts
    }

    fn payout_scenario(&self) -> &PayoutScenario {
        self.sim.scenario.payouts.as_ref().unwrap()
    }

    fn id(&self) -> Option<String> {
        self.sim.rng.recent(&self.ids.lock().unwrap())
    }

    fn learn_id(&self, id: &Value) {
        self.ids.lock().unwrap().extend(id.as_str().filter(|id| !id.is_empty()).map(String::from));
    }

    fn give_to_payer(&self, handle: &Value) {
        self.handles.lock().unwrap().push(handle.clone());
        *self.sim.channels.latest_handle.lock().unwrap() = Some(handle.clone());
    }
}
