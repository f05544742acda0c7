//! Operators, who approve, reject, cancel and settle payouts, and switch them off and on.

use std::time::Duration;

use feiqian_shared::model::{Payout, PayoutState};

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::Caller;
use super::call::Reply;
use crate::evidence::DecisionKind::{self, Approve, Cancel, FindPaid, FindUnpaid, Reject};
use crate::evidence::{Decision, Hold};

/// Only a payout as old as this may need a finding once the faults have stopped.
const CHANNEL_MEMORY: Duration = Duration::from_hours(28 * 24);

/// One operator acts on a payout, or two at once.
pub(super) async fn act(caller: &Caller<'_>, payout: &Payout) {
    let rng = &caller.sim.rng;
    if payout.state == PayoutState::AwaitingApproval || rng.one_in(6) {
        let rival = rng.pick(&[None, None, None, Some(Approve), Some(Reject), Some(Cancel)]);
        let decisions = [Approve].into_iter().chain(rival).map(|kind| async move {
            rng.pause(&[5, 100]).await;
            decide(caller, payout, kind).await;
        });
        join_all(decisions).await;
    } else if rng.one_in(5) {
        decide(caller, payout, Cancel).await;
    } else {
        query(caller, payout).await;
        maybe_make_finding(caller).await;
    }
}

/// Settles a stuck payout as the channel's website shows it, or by mistake the other way.
pub(super) async fn maybe_make_finding(caller: &Caller<'_>) {
    // A mistake about one that was paid costs the most, so that is preferred.
    let stuck = caller.payouts().into_iter().filter(Payout::is_stuck);
    let stuck = stuck.max_by_key(|payout| is_paid_at_channel(caller, payout));
    if let Some(payout) = stuck.filter(|_| caller.payout_scenario().has_findings) {
        let is_paid = is_paid_at_channel(caller, &payout) != caller.sim.rng.one_in(2);
        decide(caller, &payout, if is_paid { FindPaid } else { FindUnpaid }).await;
    }
}

/// Often switches payouts off just after a worker has seen them on.
pub(super) async fn maybe_use_switch(caller: &Caller<'_>) {
    let (sim, rng) = (caller.sim, &caller.sim.rng);
    if !caller.payout_scenario().uses_switch || rng.one_in(3) {
        return;
    }
    let read = sim.table.switches_read.notified();
    // The switch goes off whether a worker has come or not.
    drop(tokio::time::timeout(rng.span(&[100, 10_000, 10_000]), read).await);
    switch(caller, false).await;
    if !rng.one_in(4) {
        rng.pause(&[100, 3_000, 20_000, 200_000]).await;
        switch(caller, true).await;
    }
}

pub(super) async fn switch(caller: &Caller<'_>, on: bool) {
    let body = json!({ "switch": "payouts", "on": on });
    let reply = caller.call("/ops/switches", &[caller.merchant.operator()], &body).await;
    let (span, is_acknowledged) = (reply.asked_at..caller.sim.now(), reply.status == 200);
    let switching = Hold { refund: None, is_release: on, span, is_acknowledged };
    caller.merchant.evidence().payouts.switchings.push(switching);
}

/// Deals with the payouts that the console shows, and with no other.
pub(super) async fn handle_listed(caller: &Caller<'_>) {
    let (sim, rng) = (caller.sim, &caller.sim.rng);
    let reply = caller.call("/ops/attention", &[caller.merchant.operator()], &Value::Null).await;
    for row in reply.json["payouts"].as_array().into_iter().flatten() {
        let payout = caller.payouts().into_iter().find(|it| row["id"] == it.id.as_str()).unwrap();
        let is_forgotten = payout.first_sent_at.is_some_and(|at| at + CHANNEL_MEMORY < sim.now());
        let kind =
            match row["hold"].as_str() {
                _ if row["state"] == "awaiting_approval" => rng.pick(&[Approve, Approve, Reject]),
                _ if row["stuck"] == true && is_forgotten => {
                    if is_paid_at_channel(caller, &payout) { FindPaid } else { FindUnpaid }
                }
                // The switch is on, and has to release what it held.
                Some("switch") => continue,
                _ if row["cancellable"] == true && rng.one_in(3) => Cancel,
                _ => continue,
            };
        decide(caller, &payout, kind).await;
    }
}

pub(super) async fn query(caller: &Caller<'_>, payout: &Payout) {
    call(caller, payout, "query", json!({})).await;
}

async fn decide(caller: &Caller<'_>, payout: &Payout, kind: DecisionKind) {
    let (action, body) = match kind {
        Approve => ("approve", json!({})),
        Reject => ("reject", json!({})),
        Cancel => ("cancel", json!({})),
        FindPaid => ("settle", json!({ "outcome": "paid", "note": "by the website" })),
        FindUnpaid => ("settle", json!({ "outcome": "unpaid", "note": "by the website" })),
    };
    record(caller, payout, kind, &call(caller, payout, action, body).await);
}

/// Keeps a decision as evidence, unless it was refused.
pub(super) fn record(caller: &Caller<'_>, payout: &Payout, kind: DecisionKind, reply: &Reply<'_>) {
    if (400..500).contains(&reply.status) {
        return caller.sim.trace.count(&format!("payouts: {kind:?} refused"));
    }
    caller.sim.record_event(&format!("payouts: {kind:?}"));
    let (span, is_acknowledged) = (reply.asked_at..caller.sim.now(), reply.status == 200);
    let decision = Decision { reference: payout.reference.clone(), kind, span, is_acknowledged };
    caller.merchant.evidence().payouts.decisions.push(decision);
}

fn is_paid_at_channel(caller: &Caller<'_>, payout: &Payout) -> bool {
    let label = caller.merchant.label(&payout.reference);
    caller.sim.transfers().iter().any(|transfer| transfer.remark == label && transfer.is_paid())
}

async fn call<'a>(caller: &Caller<'a>, payout: &Payout, action: &str, body: Value) -> Reply<'a> {
    let path = format!("/ops/payouts/{}/{action}", payout.id);
    caller.call(&path, &[caller.merchant.operator()], &body).await
}
