//! A long outage that begins while payouts are under way.

use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Clock;

use crate::scenario::{Outage, OutageKind};
use crate::sim::Sim;

/// Begins the scenario's outage, if it has one, and waits until it ends.
pub(crate) async fn run_outage(sim: &Sim) {
    let Some(Outage { kind, length }) = sim.scenario.outage() else { return };
    sim.rng.pause(&[3_000, 20_000, 60_000]).await;
    let end = *sim.outage_end.get_or_init(|| sim.now() + length);
    sim.record_event(&format!("outages: {kind:?}"));
    sim.clock.sleep_until(end).await;
    sim.note("the outage ends");
}

pub(super) fn present(sim: &Sim) -> Option<OutageKind> {
    let end = sim.outage_end.get()?;
    sim.scenario.outage().map(|outage| outage.kind).filter(|_| sim.now() < *end)
}

/// When functions run again, if they are stopped now.
pub(super) fn stopped_until(sim: &Sim) -> Option<Timestamp> {
    sim.outage_end.get().copied().filter(|_| present(sim) == Some(OutageKind::Stopped))
}
