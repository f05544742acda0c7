//! `HTTPS_PROXY` and `NO_PROXY`. Only the commands read them: a function must see for itself what
//! a caller's URL resolves to.

use std::sync::Arc;

use anyhow::{Result, ensure};
use async_trait::async_trait;
use feiqian_shared::secret::Secret;
use feiqian_shared::world::{
    BodyStream, Network, Outgoing, SystemClock, SystemRandom, Transport, TransportError, World,
};
use http::Uri;
use hyper_util::client::proxy::matcher::Matcher;

use super::variable;

/// The network, behind the shell's proxy if it names one.
pub(super) fn transport() -> Result<Arc<dyn Transport>> {
    let direct: Arc<dyn Transport> = Arc::new(Network::default());
    let either_case = |name: &str| variable(name).or_else(|| variable(&name.to_lowercase()));
    let Some(url) = either_case("HTTPS_PROXY") else { return Ok(direct) };

    // The matcher passes over a URL that it cannot read, and calls would then go around the proxy.
    let any_host = Uri::from_static("https://localhost");
    let proxy = Matcher::builder().https(&url).build().intercept(&any_host);
    let is_http = proxy.is_some_and(|it| matches!(it.uri().scheme_str(), Some("http" | "https")));
    ensure!(is_http, "HTTPS_PROXY must be an HTTP proxy's URL, such as http://127.0.0.1:3128");

    let exempt = either_case("NO_PROXY").unwrap_or_default();
    let matcher = Matcher::builder().https(&url).no(exempt).build();
    let world = World {
        clock: Arc::new(SystemClock),
        random: Arc::new(SystemRandom),
        transport: direct.clone(),
    };
    let proxied = world.through(Some(&Secret::new(url))).transport;
    Ok(Arc::new(ShellProxy { matcher, direct, proxied }))
}

struct ShellProxy {
    matcher: Matcher,
    direct: Arc<dyn Transport>,
    proxied: Arc<dyn Transport>,
}

#[async_trait]
impl Transport for ShellProxy {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        match self.matcher.intercept(outgoing.request.uri()) {
            Some(_) => self.proxied.open(outgoing).await,
            None => self.direct.open(outgoing).await,
        }
    }
}
