//! The sandbox, on the dev clock and the loopback network.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;
use bytes::Bytes;
use feiqian_sandbox::{Keys, Sandbox};
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::{Clock, Outgoing, Random, SystemRandom, Transport};
use http::{Request, Response};
use tokio::sync::Notify;

use super::activity::Activity;
use super::clock::DevClock;
use super::data::DataFolder;
use super::loopback::Loopback;

const CALLBACK_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_ACKNOWLEDGEMENT_BYTES: usize = 64 << 10;
const GATEWAY_URLS_FILE: &str = "gateway-urls.json";
const GATEWAY_URLS_KEPT: usize = 100;

pub(super) struct Channels {
    pub(super) sandbox: Sandbox,
    clock: Arc<DevClock>,
    /// Signalled after each request, which may have changed when the next callback is due.
    request_handled: Notify,
}

impl Channels {
    pub(super) fn open(
        keys: &Keys,
        url: &str,
        journal: Option<&Path>,
        sandbox_world: SandboxWorld,
    ) -> Result<Channels> {
        let clock = sandbox_world.clock.clone();
        let sandbox = Sandbox::open(keys, url, journal, Arc::new(sandbox_world))?;
        Ok(Channels { sandbox, clock, request_handled: Notify::new() })
    }

    pub(super) async fn answer(&self, request: Request<Bytes>) -> Option<Response<Bytes>> {
        let response = self.sandbox.handle(request).await;
        self.request_handled.notify_one();
        response
    }

    pub(super) fn next_due(&self) -> Option<Timestamp> {
        self.sandbox.next_due_ms().map(Timestamp::from_millis)
    }

    /// Sends each callback when it comes due.
    pub(super) async fn run(self: Arc<Channels>, activity: Activity) {
        loop {
            tokio::select! {
                () = self.request_handled.notified() => activity.recheck(),
                () = self.clock.sleep_until_some(self.next_due()) => {
                    let _work = activity.begin_work();
                    self.sandbox.run_due().await;
                }
            }
        }
    }
}

/// The sandbox's clock, randomness and network.
pub(super) struct SandboxWorld {
    clock: Arc<DevClock>,
    network: Loopback,
    gateway_url: String,
    /// The gateway's URLs in earlier runs. A trade keeps its original callback URL, so a callback
    /// to one of these is redirected to `gateway_url`.
    former_urls: Vec<String>,
}

impl SandboxWorld {
    pub(super) fn new(data: &DataFolder, clock: Arc<DevClock>, url: &str) -> Result<SandboxWorld> {
        let mut urls: Vec<String> = data.read_json(GATEWAY_URLS_FILE)?.unwrap_or_default();
        urls.retain(|former| former != url);
        urls.insert(0, url.to_owned());
        urls.truncate(GATEWAY_URLS_KEPT);
        data.write_json(GATEWAY_URLS_FILE, &urls)?;
        let (gateway_url, former_urls) = (url.to_owned(), urls.split_off(1));
        Ok(SandboxWorld { clock, network: Loopback::default(), gateway_url, former_urls })
    }
}

#[async_trait]
impl feiqian_sandbox::World for SandboxWorld {
    fn now_ms(&self) -> i64 {
        self.clock.now().millis()
    }

    fn fill_random(&self, bytes: &mut [u8]) {
        SystemRandom.fill(bytes);
    }

    /// Any failure returns `None`, which the sandbox records as an unanswered callback.
    async fn deliver(&self, mut request: Request<Bytes>) -> Option<Response<Bytes>> {
        let url = request.uri().to_string();
        let path_behind = |former: &String| url.strip_prefix(former)?.strip_prefix('/');
        if let Some(path) = self.former_urls.iter().find_map(path_behind) {
            *request.uri_mut() = format!("{}/{path}", self.gateway_url).parse().ok()?;
        }
        let outgoing = Outgoing::new(request, CALLBACK_TIMEOUT);
        self.network.send(outgoing, MAX_ACKNOWLEDGEMENT_BYTES).await.ok()
    }
}
