//! Runs functions, which can die at any outside call, and the dispatcher's schedule.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use feiqian::dev::{api_gateway, lambda};
use feiqian_functions::{FUNCTIONS, Function, Trigger};
use feiqian_shared::Gateway;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::{Clock, Random};
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use super::{Request, Response, outage};
use crate::faults::Fault;
use crate::sim::Sim;

const TICK: Duration = Duration::from_mins(1);
const COMMAND_TIMEOUT: Duration = Duration::from_mins(10);

tokio::task_local! {
    static RUNNING: Arc<Running>;
}

struct Running {
    name: String,
    death: Notify,
}

/// The invocation on whose behalf the calling code works. Empty if there is none.
pub(crate) fn actor() -> String {
    RUNNING.try_with(|running| running.name.clone()).unwrap_or_default()
}

/// `None` if the function died, ran out of time or never ran.
pub(super) async fn invoke<'a, F: Future>(
    sim: &'a Sim,
    is_wanted: impl Fn(&Trigger) -> bool,
    work: impl FnOnce(&'a Gateway) -> F,
) -> Option<F::Output> {
    if outage::stopped_until(sim).is_some() {
        return None;
    }
    let Function { name, timeout_secs, .. } =
        FUNCTIONS.iter().find(|it| is_wanted(&it.trigger)).unwrap();
    let work = Box::pin(work(&sim.instances[usize::from(sim.rng.below(2) == 0)]));
    live(sim, name, Duration::from_secs((*timeout_secs).into()), work).await
}

/// A command can be killed as a function can.
pub(crate) async fn run_command<F: Future>(sim: &Sim, name: &str, work: F) -> Option<F::Output> {
    live(sim, name, COMMAND_TIMEOUT, Box::pin(work)).await
}

async fn live<F: Future>(sim: &Sim, name: &str, timeout: Duration, work: F) -> Option<F::Output> {
    let name = format!("{name}#{}", sim.serial());
    let running = Arc::new(Running { name, death: Notify::new() });
    let life = async {
        tokio::select! {
            biased;
            () = running.death.notified() => None,
            () = tokio::time::sleep(timeout) => {
                sim.note("runs out of time");
                None
            }
            output = work => Some(output),
        }
    };
    RUNNING.scope(running.clone(), life).await
}

/// Never returns if the function dies here: its future is dropped.
pub(super) async fn maybe_die(sim: &Sim) {
    if sim.injects(Fault::FunctionDies) {
        RUNNING.with(|running| running.death.notify_one());
        std::future::pending().await
    }
}

pub(super) async fn maybe_stall(sim: &Sim) {
    if sim.injects(Fault::FunctionStalls) {
        sim.rng.pause(&[500, 5_000]).await;
    }
}

/// Spawns a task that the trace puts down to the present invocation.
pub(super) fn spawn_for_caller<T: Send + 'static>(
    task: impl Future<Output = T> + Send + 'static,
) -> JoinHandle<T> {
    match RUNNING.try_with(Arc::clone) {
        Ok(running) => tokio::spawn(RUNNING.scope(running, task)),
        Err(_) => tokio::spawn(task),
    }
}

pub(crate) async fn call_gateway(sim: &Sim, request: &Request) -> Option<Response> {
    let fits = |route: &str| {
        let (mut patterns, mut segments) = (route.split('/'), request.uri().path().split('/'));
        patterns.all(|it| segments.next().is_some_and(|given| it == given || it.starts_with('{')))
            && segments.next().is_none()
    };
    let serves = |trigger: &Trigger| match trigger {
        Trigger::Http(endpoint) => endpoint.routes.iter().any(|route| fits(route.path)),
        Trigger::Queue(_) | Trigger::Schedule => false,
    };
    let source = request.extensions().get().copied().unwrap_or(Ipv4Addr::LOCALHOST).into();
    invoke(sim, serves, |gateway| api_gateway::call(gateway, request, source)).await
}

/// Leaves out the ticks that would find nothing, since each reads every shard.
pub(crate) async fn run_dispatcher(sim: Arc<Sim>) {
    loop {
        let wanted_from = sim.table.history().dispatch_wanted_from();
        let from = wanted_from.unwrap_or(sim.now() + Duration::from_hours(24)).max(sim.now());
        let from = from.max(outage::stopped_until(&sim).unwrap_or(from));
        let tick = Timestamp::from_secs(from.secs() / 60 * 60) + TICK;
        tokio::select! {
            biased;
            () = sim.clock.sleep_until(tick) => {
                if wanted_from.is_some() {
                    tokio::spawn(dispatch(sim.clone()));
                }
            }
            () = sim.table.written.notified() => {}
        }
    }
}

async fn dispatch(sim: Arc<Sim>) {
    invoke(&sim, |trigger| matches!(trigger, Trigger::Schedule), lambda::tick).await;
}
