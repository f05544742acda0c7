//! Failing over to a channel's backup host.

use async_trait::async_trait;

use crate::world::{BodyStream, CONNECT_TIMEOUT, Outgoing, Transport, TransportError, World};

/// An extension of a request: where it goes if its own host takes no connection.
#[derive(Clone)]
pub(super) struct Backup(pub(super) http::Uri);

/// Uses a request's [`Backup`] if no connection can be made. The first host then received nothing,
/// so even a charge is sent only once.
pub(super) struct Failover<'a>(pub(super) &'a World);

#[async_trait]
impl Transport for Failover<'_> {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        let transport = &self.0.transport;
        let Some(Backup(uri)) = outgoing.request.extensions().get().cloned() else {
            return transport.open(outgoing).await;
        };
        let mut second = Outgoing {
            request: outgoing.request.clone(),
            // Both tries together keep within the time that the caller has allowed.
            timeout: outgoing.timeout.saturating_sub(CONNECT_TIMEOUT),
            reach: outgoing.reach,
            identity: outgoing.identity.clone(),
        };
        *second.request.uri_mut() = uri;
        match transport.open(outgoing).await {
            Err(first) if first.is_unconnected() => {
                tracing::warn!(error = %first, "turning to the backup host");
                let both = |error| TransportError(format!("{first}; at the backup host: {error}"));
                transport.open(second).await.map_err(both)
            }
            answer => answer,
        }
    }
}
