//! Carries every outside call, each leg of which takes time and can fail.

use std::sync::{Arc, Weak};
use std::time::Duration;

use async_trait::async_trait;
use feiqian_shared::world::{BodyStream, Outgoing, Random, Transport, TransportError};
use futures_util::future::join_all;
use futures_util::{StreamExt, stream};

use super::{
    CHANNEL_URL, MERCHANT_URL, QUEUES_URL, Request, Response, TABLE_URL, channels, lambda,
    merchant, outage, queues, table, transfers,
};
use crate::faults::{Fault, Peer};
use crate::scenario::OutageKind;
use crate::sim::Sim;

const CALLBACK_TIMEOUT: Duration = Duration::from_secs(10);

/// The simulated world that the gateway and the sandbox call into. The run owns both, so the
/// reference is weak.
pub(crate) struct SimulatedWorld(pub(crate) Weak<Sim>);

impl SimulatedWorld {
    fn sim(&self) -> Arc<Sim> {
        self.0.upgrade().unwrap()
    }
}

#[async_trait]
impl Transport for SimulatedWorld {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        let (sim, url) = (self.sim(), outgoing.request.uri().to_string());
        let peers = [
            (TABLE_URL, Peer::Table),
            (QUEUES_URL, Peer::Queues),
            (CHANNEL_URL, Peer::Channel),
            (MERCHANT_URL, Peer::Merchant),
        ];
        let (_, peer) = peers.into_iter().find(|(base, _)| url.starts_with(base)).unwrap();
        lambda::maybe_die(&sim).await;
        let reads_switches = peer == Peer::Table && table::reads_switches(&outgoing.request);
        let answer = call(&sim, peer, outgoing.request, outgoing.timeout);
        lambda::maybe_die(&sim).await;
        let response = answer.await.ok_or(TransportError("no answer".into()))?;
        if reads_switches {
            sim.table.switches_read.notify_waiters();
            lambda::maybe_stall(&sim).await;
        }
        Ok(response.map(|body| stream::iter([Ok(body)]).boxed()))
    }
}

#[async_trait]
impl feiqian_sandbox::World for SimulatedWorld {
    fn now_ms(&self) -> i64 {
        self.sim().now().millis()
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        self.sim().rng.fill(bytes);
    }

    async fn deliver(&self, request: Request) -> Option<Response> {
        let sim = self.sim();
        let copies = if sim.injects(Fault::CallbackDoubled) { 2 } else { 1 };
        let sends =
            (0..copies).map(|_| call(&sim, Peer::Webhook, request.clone(), CALLBACK_TIMEOUT));
        join_all(sends).await.pop()?
    }
}

/// The request leaves at once, and travels on even if its sender gives up or dies.
fn call(
    sim: &Arc<Sim>,
    peer: Peer,
    request: Request,
    timeout: Duration,
) -> impl Future<Output = Option<Response>> + use<> {
    let is_rare = match peer {
        Peer::Table => table::action(&request) == "UpdateItem",
        Peer::Channel => transfers::note_send(sim, &request) || channels::is_refund(&request),
        Peer::Queues | Peer::Merchant | Peer::Webhook => false,
    };
    let is_cut_off =
        sim.injects(Fault::CutOff(peer)) || (is_rare && sim.injects(Fault::RareCallCutOff));
    let timeout = if is_cut_off { Duration::ZERO } else { timeout };
    let exchange = lambda::spawn_for_caller(exchange(sim.clone(), peer, request, is_cut_off));
    async move { tokio::time::timeout(timeout, exchange).await.ok()?.ok()? }
}

async fn exchange(sim: Arc<Sim>, peer: Peer, request: Request, is_late: bool) -> Option<Response> {
    let journey = travel(&sim, peer, is_late, Fault::RequestLost(peer));
    match peer {
        Peer::Channel => sim.channels.expecting(&request, journey).await?,
        _ => journey.await?,
    }
    let response = match peer {
        Peer::Table => table::answer(&sim, &request),
        Peer::Queues => queues::answer(&sim, &request),
        Peer::Channel => channels::answer(&sim, request).await?,
        Peer::Merchant => merchant::answer(&sim, &request),
        Peer::Webhook if outage::present(&sim) == Some(OutageKind::Unanswered) => return None,
        Peer::Webhook => lambda::call_gateway(&sim, &request).await?,
    };
    travel(&sim, peer, false, Fault::ReplyLost(peer)).await?;
    Some(response)
}

async fn travel(sim: &Sim, peer: Peer, is_late: bool, loss: Fault) -> Option<()> {
    // The gateway counts on a request to a channel arriving within two minutes, or never.
    let (usual_ms, slow_ms): (u64, &[u64]) = match peer {
        Peer::Table | Peer::Queues => (12, &[300, 2_000, 8_000]),
        Peer::Channel | Peer::Merchant => (150, &[3_000, 20_000, 60_000]),
        Peer::Webhook => (150, &[3_000, 60_000, 600_000]),
    };
    sim.rng.pause(&[usual_ms]).await;
    if is_late || sim.injects(Fault::Slow(peer)) {
        sim.rng.pause(slow_ms).await;
    }
    if sim.injects(loss) {
        // The connection is reset, or it hangs.
        sim.rng.pause(&[1, 20_000]).await;
        return None;
    }
    Some(())
}
