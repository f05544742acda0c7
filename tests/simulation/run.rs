//! One seed from start to end: traffic under faults, calm, and the audit.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Arc, Once};
use std::time::Duration;

use feiqian_sandbox::Keys;
use futures_util::future::join_all;

use crate::callers::office;
use crate::sim::Sim;
use crate::{administrator, auditor, callers, outside};

/// Longer than anything is ever under way.
const LULL: Duration = Duration::from_mins(30);
/// Room for a delayed refund, for a finding's week of checks, and for a notification's schedule.
const MAX_CALM: Duration = Duration::from_hours(12 * 24);
/// A job that goes round in circles would otherwise take minutes to be found out.
const MAX_CALLS_WHEN_CALM: u64 = 12_000;

pub(crate) struct Outcome {
    pub(crate) violations: Vec<String>,
    pub(crate) trace: String,
    pub(crate) tally: BTreeMap<String, u64>,
}

thread_local! {
    static PANICS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

pub(crate) fn run(seed: u64, keys: &Keys) -> Outcome {
    watch_for_panics();
    // The AWS SDK draws its jitter from this.
    fastrand::seed(seed);
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_time().start_paused(true).build().unwrap().block_on(async {
        let sim = Sim::start(seed, keys).await;
        sim.trace.count("seeds");
        let mut violations = tokio::spawn(play(sim.clone())).await.unwrap_or_default();
        violations.extend(PANICS.take());
        let trace = sim.trace.text.lock().unwrap().clone();
        Outcome { violations, trace, tally: sim.trace.tally.lock().unwrap().clone() }
    })
}

async fn play(sim: Arc<Sim>) -> Vec<String> {
    tokio::spawn(outside::run_dispatcher(sim.clone()));
    tokio::spawn(outside::send_callbacks(sim.clone()));
    sim.rates.draw(&sim.chance, &sim.plot);
    sim.note(&sim.rates);
    sim.note(format_args!("{:?}", sim.plot));
    if sim.plot.has_second_merchant {
        sim.happens("runs with two merchants");
    }
    if !sim.plot.skew().is_zero() {
        sim.happens("runs with clocks apart");
    }
    let traffic = join_all(sim.merchants.iter().map(|merchant| callers::trade(&sim, merchant)));
    tokio::join!(biased; traffic, administrator::make_changes(&sim));
    for merchant in &sim.merchants {
        callers::try_after_removal(&sim, merchant).await;
    }
    sim.chance.pause(&[1, 60_000, 300_000]).await;

    sim.rates.stop();
    sim.note("the faults stop");
    for merchant in &sim.merchants {
        office::release_refunds(&sim, merchant).await;
        merchant.evidence().calm_from = sim.now();
    }
    if sim.plot.has_staff {
        tokio::time::sleep(LULL).await;
        for merchant in &sim.merchants {
            office::look_for_staff_refunds(&sim, merchant).await;
        }
    }
    come_to_rest(&sim).await;
    auditor::audit(&sim).await
}

async fn come_to_rest(sim: &Arc<Sim>) {
    let (deadline, mut was_idle) = (sim.now() + MAX_CALM, false);
    let calls = || sim.trace.tally.lock().unwrap()["calls to DynamoDB"];
    let call_limit = calls() + MAX_CALLS_WHEN_CALM;
    while sim.now() < deadline && calls() < call_limit {
        let is_idle =
            sim.table.history().pending_jobs().is_empty() && sim.channels.doubts.are_resolved();
        if is_idle && was_idle {
            break;
        }
        was_idle = is_idle;
        tokio::time::sleep(LULL).await;
        for merchant in &sim.merchants {
            office::end_doubts(sim, merchant).await;
            office::answer_alarms(sim, merchant).await;
        }
    }
}

/// Lambda and tokio both outlive a panic, and the run must not.
fn watch_for_panics() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            PANICS.with_borrow_mut(|panics| panics.push(panic.to_string()));
            report(panic);
        }));
    });
}
