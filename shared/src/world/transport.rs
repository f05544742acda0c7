//! Outgoing HTTP. Calls to channels, merchants and AWS all leave through one trait.

use std::time::Duration;

use async_trait::async_trait;
use bytes::{Bytes, BytesMut};
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;

use crate::secret::Secret;

pub type BodyStream = BoxStream<'static, Result<Bytes, TransportError>>;

/// A request with its bounds. Redirects are never followed.
pub struct Outgoing {
    pub request: http::Request<Bytes>,
    /// Covers connecting, the answer and its body.
    pub timeout: Duration,
    pub reach: Reach,
    pub identity: Option<ClientIdentity>,
}

impl Outgoing {
    /// A request to an address that the deployment's owner chose, and which is therefore not
    /// restricted.
    pub fn new(request: http::Request<Bytes>, timeout: Duration) -> Outgoing {
        Outgoing { request, timeout, reach: Reach::Anywhere, identity: None }
    }
}

/// Which addresses a request may be sent to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    Anywhere,
    /// For URLs that callers supply.
    Public,
    /// Like `Public`, but for a laptop, where the merchant's server is local too.
    PublicOrLoopback,
}

/// A TLS client certificate with its key.
#[derive(Clone, Debug)]
pub struct ClientIdentity {
    pub(crate) certificate_pem: String,
    pub(crate) private_key_pem: Secret,
}

/// No usable answer came, so the request may or may not have had its effect.
/// The message never holds the URL, which can carry secrets.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct TransportError(pub String);

impl TransportError {
    const UNCONNECTED: &str = "no connection: ";

    pub(super) fn unconnected(cause: &str) -> TransportError {
        TransportError(format!("{}{cause}", TransportError::UNCONNECTED))
    }

    /// Whether it is certain that no byte of the request left, so that another host may get it.
    pub(crate) fn is_unconnected(&self) -> bool {
        self.0.starts_with(TransportError::UNCONNECTED)
    }
}

#[async_trait]
pub trait Transport: Send + Sync {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError>;

    /// Hints that a request like this one will follow, so that its connection can be opened now.
    /// Nothing is sent.
    fn connect_early(&self, _outgoing: Outgoing) {}

    /// The answer with the first `max_bytes` of its body. The rest is not read.
    async fn send(
        &self,
        outgoing: Outgoing,
        max_bytes: usize,
    ) -> Result<http::Response<Bytes>, TransportError> {
        let (head, mut chunks) = self.open(outgoing).await?.into_parts();
        let mut body = BytesMut::new();
        while body.len() < max_bytes
            && let Some(chunk) = chunks.try_next().await?
        {
            body.extend_from_slice(&chunk);
        }
        body.truncate(max_bytes);
        Ok(http::Response::from_parts(head, body.freeze()))
    }
}
