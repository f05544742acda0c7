//! Payees, who confirm at WeChat early, late or never, and whose banks send Alipay's money back.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::{Request, Transfer};
use crate::evidence::PayoutStatus;
use crate::faults::Fault;
use crate::merchants::Merchant;
use crate::sim::Sim;

/// The package that each payee has been given, by the transfer's number. Nobody can confirm
/// without one.
#[derive(Default)]
pub(crate) struct Packages(Mutex<BTreeMap<String, String>>);

/// The merchant's server reads a payout from an answer or an event, and tells its payee.
pub(crate) fn read_payout(sim: &Arc<Sim>, merchant: &Merchant, payout: &Value) {
    let text = |name: &str| payout[name].as_str().unwrap().to_owned();
    let (reference, status) = (text("reference"), text("status"));
    sim.note(format_args!("TOLD of payout {reference}: {status}"));
    let status = PayoutStatus { reference, status, at: sim.now(), transfers: sim.transfers() };
    merchant.evidence().payouts.statuses.push(status);

    let Some(package) = payout["confirmation"]["package"].as_str().map(String::from) else {
        return;
    };
    let earlier = sim.channels.packages.0.lock().unwrap().insert(text("number"), package.clone());
    // Following a payout for a whole day is slow, so few payees take that long.
    if earlier.is_none() && !sim.rng.one_in(16) {
        let limits_ms: &[u64] =
            if sim.rng.one_in(16) { &[30 * 3_600_000] } else { &[3_000, 30_000, 300_000] };
        let delay = sim.rng.span(limits_ms);
        let sim = sim.clone();
        tokio::spawn(async move {
            tokio::time::sleep(delay).await;
            confirm(sim, package).await;
        });
    }
}

pub(super) async fn maybe_confirm_at_the_last_moment(sim: &Arc<Sim>, cancellation: &Request) {
    let packages = sim.channels.packages.0.lock().unwrap().clone();
    let given = packages.into_iter().find(|(number, _)| cancellation.uri().path().contains(number));
    if let Some((_, package)) = given.filter(|_| sim.injects(Fault::PaidAtTheLastMoment)) {
        tokio::spawn(confirm(sim.clone(), package));
        sim.rng.pause(&[100, 3_000]).await;
    }
}

pub(super) fn maybe_send_back(sim: &Arc<Sim>, transfer: &Transfer) {
    if transfer.channel == "alipay" && sim.injects(Fault::PayoutSentBack) {
        let (sim, number) = (sim.clone(), transfer.number.clone());
        tokio::spawn(async move {
            sim.rng.pause(&[20, 100, 3_000, 60_000]).await;
            let callbacks = sim.rng.pick(&[0, 1, 1, 2]);
            act(&sim, "return", &json!({ "number": number, "callbacks": callbacks })).await;
        });
    }
}

async fn confirm(sim: Arc<Sim>, package: String) {
    sim.note("a payee tries to confirm");
    let body = json!({
        "number": package,
        "callbacks": u8::from(!sim.injects(Fault::CallbackNeverSent)),
        "tamper": { "probe": sim.injects(Fault::CallbackProbe) },
    });
    act(&sim, "confirm", &body).await;
}

async fn act(sim: &Sim, control: &str, body: &Value) {
    // The change is in the channel's books before its callback is answered.
    let (answer, ()) = tokio::join!(biased; sim.channels.control("POST", control, body), async {
        sim.transfers();
        sim.channels.touched.notify_one();
    });
    assert!([200, 409].contains(&answer.status().as_u16()), "{answer:?}");
}
