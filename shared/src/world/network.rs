//! The real network.

use std::collections::HashMap;
use std::error::Error;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use futures_util::StreamExt;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

use super::early::EarlyConnections;
use super::proxy::ProxyUrl;
use super::roots::TlsRoots;
use super::{BodyStream, ClientIdentity, Outgoing, Reach, Transport, TransportError, check_url};

pub(crate) const USER_AGENT: &str = concat!("feiqian/", env!("CARGO_PKG_VERSION"));

type AnyError = Box<dyn Error + Send + Sync>;

/// WeChat drops a connection that is idle for 8 s, and a frozen function does not notice.
pub(super) const IDLE_CONNECTION_TIMEOUT: Duration = Duration::from_secs(6);

/// Covers DNS, the connection and the handshake. It is divided among a host's addresses, so a
/// silent address leaves time for the next.
pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// Each merchant with a client certificate needs a client of its own.
const MAX_CLIENTS: usize = 32;

/// Holds one client for each kind of connection, made on first use.
#[derive(Default)]
pub struct Network {
    clients: Mutex<HashMap<ConnectionKind, (reqwest::Client, EarlyConnections)>>,
}

/// What requests must agree on in order to share a connection.
#[derive(PartialEq, Eq, Hash)]
struct ConnectionKind {
    reach: Reach,
    certificate_pem: Option<String>,
    roots: Option<TlsRoots>,
    proxy: Option<ProxyUrl>,
}

impl Network {
    fn client(&self, outgoing: &Outgoing) -> Result<(reqwest::Client, EarlyConnections), AnyError> {
        let identity = outgoing.identity.as_ref();
        let key = ConnectionKind {
            reach: outgoing.reach,
            certificate_pem: identity.map(|identity| identity.certificate_pem.clone()),
            roots: outgoing.request.extensions().get().cloned(),
            proxy: outgoing.request.extensions().get().cloned(),
        };
        let mut clients = self.clients.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(client) = clients.get(&key) {
            return Ok(client.clone());
        }
        if clients.len() >= MAX_CLIENTS {
            clients.retain(|kind, _| kind.certificate_pem.is_none());
        }
        let early = EarlyConnections::default();
        let mut builder = reqwest::Client::builder()
            .connector_layer(early.clone())
            .tls_backend_preconfigured(tls_config(identity, key.roots.as_ref())?)
            .dns_resolver(GuardedResolver(outgoing.reach))
            .redirect(reqwest::redirect::Policy::none())
            // The system's proxy would do its own resolving, out of the guard's sight.
            .no_proxy()
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_idle_timeout(IDLE_CONNECTION_TIMEOUT)
            .user_agent(USER_AGENT);
        if let Some(ProxyUrl(url)) = &key.proxy {
            // The parser's own message could quote the password in the URL.
            builder = builder
                .proxy(reqwest::Proxy::all(&**url).map_err(|_| "the proxy's URL is not valid")?);
        }
        let client = builder.build()?;
        Ok(clients.entry(key).or_insert((client, early)).clone())
    }
}

#[async_trait]
impl Transport for Network {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        // An address written into the URL never reaches the resolver.
        check_url(&outgoing.request.uri().to_string(), outgoing.reach)
            .map_err(|reason| TransportError(format!("the URL {reason}")))?;
        let (client, early) =
            self.client(&outgoing).map_err(|error| TransportError(error.to_string()))?;
        let mut request = reqwest::Request::try_from(outgoing.request).map_err(describe)?;
        *request.timeout_mut() = Some(outgoing.timeout);
        // Callers' URLs are never connected to early, and there is no end to them to remember.
        let answer = match outgoing.reach {
            Reach::Anywhere => early.send(&client, request).await,
            Reach::Public | Reach::PublicOrLoopback => client.execute(request).await,
        };
        let answer = answer.map_err(describe)?;

        let (status, headers) = (answer.status(), answer.headers().clone());
        let chunks = futures_util::stream::try_unfold(answer, |mut answer| async move {
            Ok(answer.chunk().await.map_err(describe)?.map(|chunk| (chunk, answer)))
        });
        let mut response = http::Response::new(chunks.boxed());
        *response.status_mut() = status;
        *response.headers_mut() = headers;
        Ok(response)
    }

    /// A fault here is reported by the request that follows.
    fn connect_early(&self, outgoing: Outgoing) {
        if outgoing.reach == Reach::Anywhere
            && let Ok(url) = check_url(&outgoing.request.uri().to_string(), outgoing.reach)
            && let Ok((client, early)) = self.client(&outgoing)
        {
            early.open(&client, url);
        }
    }
}

/// The roots are compiled in: reading the system's would add to every cold start.
fn tls_config(
    identity: Option<&ClientIdentity>,
    added_roots: Option<&TlsRoots>,
) -> Result<rustls::ClientConfig, AnyError> {
    let mut roots = rustls::RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.to_vec() };
    if let Some(added) = added_roots {
        added.add_to(&mut roots).map_err(|problem| format!("tls_roots {problem}"))?;
    }
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    let Some(identity) = identity else {
        return Ok(builder.with_no_client_auth());
    };
    let chain = CertificateDer::pem_slice_iter(identity.certificate_pem.as_bytes());
    let key = PrivateKeyDer::from_pem_slice(identity.private_key_pem.expose().as_bytes())?;
    Ok(builder.with_client_auth_cert(chain.collect::<Result<_, _>>()?, key)?)
}

fn describe(error: reqwest::Error) -> TransportError {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    let cause = match causes.last() {
        Some(cause) if !error.is_timeout() => cause.to_string(),
        _ => "no answer in time".into(),
    };
    if error.is_connect() { TransportError::unconnected(&cause) } else { TransportError(cause) }
}

/// Filters the very addresses that will be dialled, so a name cannot change between check and use.
struct GuardedResolver(Reach);

impl Resolve for GuardedResolver {
    fn resolve(&self, name: Name) -> Resolving {
        let reach = self.0;
        Box::pin(async move {
            let resolved = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let allowed: Vec<SocketAddr> =
                resolved.filter(|address| reach.allows(address.ip())).collect();
            if allowed.is_empty() {
                return Err("the host resolves to a private address".into());
            }
            Ok(Box::new(allowed.into_iter()) as Addrs)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_name_is_judged_by_what_it_resolves_to() {
        let resolve = |reach| GuardedResolver(reach).resolve("localhost".parse().unwrap());
        assert!(resolve(Reach::PublicOrLoopback).await.is_ok());
        let refusal = resolve(Reach::Public).await.err().unwrap();
        assert_eq!(refusal.to_string(), "the host resolves to a private address");
    }
}
