//! A server that pays out, close to its daily limit, and repeats many of its requests.

use std::time::Duration;

use feiqian_shared::model::Payout;
use feiqian_shared::money::Fen;
use feiqian_shared::world::Random;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{Caller, corrections, operator, payout_operator, wallet};
use crate::evidence::{DecisionKind, PayoutRequest};
use crate::outside;

/// Payees' real names. The channels know the last to be wrong.
pub(crate) const NAMES: [&str; 3] = ["欧阳明华", "司马相如", "错名"];
const MAX_REFERENCES: usize = 6;
/// How often somebody looks at the payouts during an outage.
const LOOKS_IN_AN_OUTAGE: u32 = 4;

pub(super) async fn run(caller: &Caller<'_>) {
    let (sim, rng) = (caller.sim, &caller.sim.rng);
    outside::subscribe(sim, caller.merchant, caller.merchant.id.as_str());
    if caller.payout_scenario().has_withdrawals {
        corrections::adjust_wallet(caller, ("add", 1), Fen::new(rng.pick(&[400, 800]))).await;
    }
    for _ in 0..3 + rng.below(3) {
        let burst = (0..rng.pick(&[1, 2, 3])).map(|_| async {
            rng.pause(&[5, 200, 3_000]).await;
            take_step(caller).await;
        });
        tokio::join!(biased; join_all(burst), payout_operator::maybe_use_switch(caller));
        rng.pause(&[100, 2_000, 20_000, 100_000]).await;
    }
    let length = sim.scenario.outage().map_or(Duration::ZERO, |outage| outage.length);
    for _ in (0..LOOKS_IN_AN_OUTAGE).filter(|_| !length.is_zero()) {
        tokio::time::sleep(length / LOOKS_IN_AN_OUTAGE).await;
        payout_operator::maybe_make_finding(caller).await;
        take_step(caller).await;
    }
}

async fn take_step(caller: &Caller<'_>) {
    let (rng, mut payouts) = (&caller.sim.rng, caller.payouts());
    if !rng.one_in(5) {
        payouts.retain(|payout| !payout.is_final());
    }
    match rng.recent(&payouts).map(|payout| (rng.below(12), payout)) {
        None | Some((0..5, _)) => {
            let creations = join_all((0..rng.pick(&[1, 1, 2, 3])).map(|_| create(caller)));
            tokio::join!(biased; creations, maybe_use_wallet(caller));
        }
        Some((5, payout)) => look(caller, &payout).await,
        Some((6, payout)) => cancel(caller, &payout).await,
        Some((_, payout)) => payout_operator::act(caller, &payout).await,
    }
}

/// A purchase or a lock races the withdrawals.
async fn maybe_use_wallet(caller: &Caller<'_>) {
    let rng = &caller.sim.rng;
    if caller.payout_scenario().has_withdrawals {
        rng.pause(&[5, 100]).await;
        match rng.below(8) {
            0..4 => wallet::consume(caller).await,
            4 => operator::lock_wallet(caller).await,
            _ => {}
        }
    }
}

async fn create(caller: &Caller<'_>) {
    let (request, merchant) = (draw_request(caller), caller.merchant);
    let PayoutRequest { reference, channel, amount, name, is_withdrawal, .. } = &request;
    let destination =
        if *channel == "wechat" { "wechat_pay:oPayee" } else { "alipay:2088102100000001" };
    let mut body = json!({
        "reference": reference, "amount": amount, "currency": "cny", "destination": destination,
        "description": merchant.label(reference),
    });
    if let Some(name) = name {
        body["name"] = json!(name);
    }
    if *is_withdrawal {
        body["wallet"] = json!("funshion:player");
    }
    let key = format!("{reference}-{amount}");
    let mut headers = vec![merchant.api_key()];
    headers.extend(caller.sim.rng.one_in(4).then_some(("idempotency-key", key.as_str())));
    caller.sim.note(format_args!("payout {reference} is asked for: {amount} at {channel}"));

    let place = merchant.evidence().payouts.requests.len();
    merchant.evidence().payouts.requests.push(request);
    let reply = caller.call("/v1/payouts", &headers, &body).await;
    match reply.status {
        200 => outside::read_payout(caller.sim, merchant, &reply.json),
        400 => {
            caller.sim.trace.count(&format!("payouts refused: {}", reply.text("/error/code")));
            merchant.evidence().payouts.requests[place].is_refused = true;
        }
        _ => {}
    }
}

/// A new request, or a repeat. A few repeats have another amount.
fn draw_request(caller: &Caller<'_>) -> PayoutRequest {
    let (rng, at) = (&caller.sim.rng, caller.sim.now());
    let earlier = caller.merchant.evidence().payouts.requests.clone();
    let unused = (0..MAX_REFERENCES)
        .map(|number| format!("p{number}"))
        .find(|reference| earlier.iter().all(|request| request.reference != *reference));
    let amount = Fen::new(100 * (1 + rng.below(4)));
    match (rng.recent(&earlier), unused) {
        (Some(request), unused) if unused.is_none() || rng.one_in(3) => {
            let amount = if rng.one_in(6) { amount } else { request.amount };
            PayoutRequest { amount, at, is_refused: false, ..request }
        }
        (_, reference) => PayoutRequest {
            reference: reference.unwrap(),
            channel: rng.pick(&["wechat", "alipay"]),
            amount,
            name: rng.one_in(3).then(|| rng.pick(&NAMES)),
            is_withdrawal: caller.payout_scenario().has_withdrawals && !rng.one_in(3),
            at,
            is_refused: false,
        },
    }
}

async fn look(caller: &Caller<'_>, payout: &Payout) {
    let path = format!("/v1/payouts/po_{}", payout.id);
    let reply = caller.call(&path, &[caller.merchant.api_key()], &Value::Null).await;
    if reply.status == 200 {
        outside::read_payout(caller.sim, caller.merchant, &reply.json);
    }
}

async fn cancel(caller: &Caller<'_>, payout: &Payout) {
    let path = format!("/v1/payouts/po_{}/cancel", payout.id);
    let reply = caller.call(&path, &[caller.merchant.api_key()], &json!({})).await;
    payout_operator::record(caller, payout, DecisionKind::Cancel, &reply);
    if reply.status == 200 {
        outside::read_payout(caller.sim, caller.merchant, &reply.json);
    }
}
