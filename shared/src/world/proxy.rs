//! Calling the channels through a proxy, so that the calls come from one known address.

use std::sync::Arc;

use async_trait::async_trait;

use super::{BodyStream, Outgoing, Reach, Transport, TransportError, World};
use crate::secret::Secret;

/// The URL of an HTTP proxy. It reaches the network as an extension of each request.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct ProxyUrl(pub(super) Arc<str>);

impl World {
    /// A copy of this world whose calls go through `proxy`.
    #[must_use]
    pub fn through(&self, proxy: Option<&Secret>) -> World {
        let Some(url) = proxy else { return self.clone() };
        let proxied =
            Proxied { url: ProxyUrl(url.expose().into()), transport: self.transport.clone() };
        World { transport: Arc::new(proxied), ..self.clone() }
    }
}

struct Proxied {
    url: ProxyUrl,
    transport: Arc<dyn Transport>,
}

#[async_trait]
impl Transport for Proxied {
    async fn open(
        &self,
        mut outgoing: Outgoing,
    ) -> Result<http::Response<BodyStream>, TransportError> {
        // A proxy does its own resolving, out of the guard's sight, so callers' URLs never use one.
        if outgoing.reach == Reach::Anywhere {
            outgoing.request.extensions_mut().insert(self.url.clone());
        }
        self.transport.open(outgoing).await
    }
}
