//! Shouqianba not knowing what a wallet did, until its support finds out.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::Request;
use super::codes::mentions;
use crate::faults::Fault;
use crate::sim::Sim;

const CALLS: [&str; 5] = ["pay", "precreate", "cancel", "revoke", "refund"];

/// The trades that support is looking into.
#[derive(Default)]
pub(crate) struct Doubts(Mutex<BTreeSet<String>>);

impl Doubts {
    pub(crate) fn are_resolved(&self) -> bool {
        self.0.lock().unwrap().is_empty()
    }
}

/// The sandbox keeps one doubt for a trade, so a second waits until the first is resolved.
pub(super) fn injects(sim: &Sim, call: &str, request: &Request) -> bool {
    call.strip_prefix("/upay/v2/").is_some_and(|name| CALLS.contains(&name))
        && !sim.channels.doubts.0.lock().unwrap().iter().any(|number| mentions(request, number))
        && sim.injects(Fault::InDoubt)
}

/// Has support look into the trade of a call that was struck.
pub(super) fn refer_to_support(sim: &Arc<Sim>, call: &str, request: &Request) {
    let books = sim.books();
    let Some(trade) = books.iter().find(|it| mentions(request, &it.out_trade_no)) else { return };
    sim.channels.doubts.0.lock().unwrap().insert(trade.out_trade_no.clone());
    // Nobody can have paid a code that was never handed out.
    let happened = !call.ends_with("precreate") && sim.rng.one_in(2);
    tokio::spawn(resolve(sim.clone(), trade.out_trade_no.clone(), happened));
}

async fn resolve(sim: Arc<Sim>, number: String, happened: bool) {
    sim.rng.pause(&[3_000, 60_000, 600_000, 6 * 3_600_000]).await;
    // A refund or a reversal for which too little is left by now cannot have happened.
    for happened in [happened, false] {
        let body = json!({ "handle": number, "happened": happened });
        if sim.channels.control_now("POST", "resolve", &body).status() == 200 {
            sim.record_event(if happened { "doubts: it happened" } else { "doubts: it did not" });
            break;
        }
    }
    sim.channels.doubts.0.lock().unwrap().remove(&number);
    sim.books();
}
