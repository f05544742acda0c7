//! Root certificates that a deployment trusts besides the public ones.

use std::sync::Arc;

use async_trait::async_trait;
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;

use super::{BodyStream, Outgoing, Transport, TransportError, World};
use crate::signing::certificate::Certificate;

/// The `tls_roots` setting. It reaches the network as an extension of each request, and is parsed
/// only there, so that a function which makes no call pays nothing.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct TlsRoots(Arc<str>);

impl TlsRoots {
    pub(super) fn add_to(&self, store: &mut RootCertStore) -> Result<(), &'static str> {
        const PROBLEM: &str = "must hold one or more X.509 certificates, and nothing else";
        let certificates = Certificate::parse_all(&self.0);
        if certificates.len() < self.0.matches("-----BEGIN").count().max(1) {
            return Err(PROBLEM);
        }
        let add = |it: &Certificate| store.add(CertificateDer::from(it.der())).map_err(|_| PROBLEM);
        certificates.iter().try_for_each(add)
    }
}

pub fn check_tls_roots(pem: &str) -> Result<(), &'static str> {
    TlsRoots(pem.into()).add_to(&mut RootCertStore::empty())
}

impl World {
    /// A copy of this world that also trusts these root certificates.
    #[must_use]
    pub fn trusting(&self, tls_roots: Option<&str>) -> World {
        let Some(pem) = tls_roots else { return self.clone() };
        let trusting = Trusting { roots: TlsRoots(pem.into()), transport: self.transport.clone() };
        World { transport: Arc::new(trusting), ..self.clone() }
    }
}

struct Trusting {
    roots: TlsRoots,
    transport: Arc<dyn Transport>,
}

#[async_trait]
impl Transport for Trusting {
    async fn open(
        &self,
        mut outgoing: Outgoing,
    ) -> Result<http::Response<BodyStream>, TransportError> {
        outgoing.request.extensions_mut().insert(self.roots.clone());
        self.transport.open(outgoing).await
    }

    fn connect_early(&self, mut outgoing: Outgoing) {
        outgoing.request.extensions_mut().insert(self.roots.clone());
        self.transport.connect_early(outgoing);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signing::test_keys::{AUTHORITY, CHANNEL};

    #[test]
    fn roots_are_certificates_and_nothing_else() {
        let (first, second) = (AUTHORITY.certificate(1), CHANNEL.certificate(2));
        assert_eq!(check_tls_roots(&format!("# two roots\n{first}{second}")), Ok(()));
        let with_key = format!("{first}{}", CHANNEL.pair.serialize_pem());
        for text in ["", "roots.pem", &first[..200], &with_key] {
            assert!(check_tls_roots(text).is_err(), "{text}");
        }
    }
}
