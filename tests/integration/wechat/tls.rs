//! A TLS proxy on loopback, with its own root certificate, in front of a plain HTTP server.

use std::io;
use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;

use crate::harness::System;

type Paths = Arc<Mutex<Vec<String>>>;

/// The proxy runs until the test's runtime ends.
pub(crate) struct TlsProxy {
    pub(crate) url: String,
    /// The root of the proxy's certificate, in PEM.
    pub(crate) root: String,
    identified: Paths,
}

impl TlsProxy {
    pub(crate) async fn for_sandbox(system: &System) -> TlsProxy {
        TlsProxy::for_url(system, &system.sandbox_url).await
    }

    pub(super) async fn for_url(system: &System, plain_url: &str) -> TlsProxy {
        // One authority issues all of the sandbox's certificates.
        let credentials = system.inspect("credentials").await;
        let (acceptor, root) =
            acceptor(credentials["alipay"]["root_certificate"].as_str().unwrap());
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
        let url = format!("https://{}", listener.local_addr().unwrap());
        let port = url::Url::parse(plain_url).unwrap().port().unwrap();
        let proxy = TlsProxy { url, root, identified: Paths::default() };
        let identified = proxy.identified.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(relay(acceptor.clone(), stream, port, identified.clone()));
            }
        });
        proxy
    }

    /// The first path of each connection that came with a valid client certificate.
    pub(crate) fn identified_paths(&self) -> Vec<String> {
        self.identified.lock().unwrap().clone()
    }
}

/// A TLS acceptor, and the root of its certificate in PEM.
fn acceptor(client_roots: &str) -> (TlsAcceptor, String) {
    let mut root = CertificateParams::default();
    root.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    root.distinguished_name.push(DnType::CommonName, "Test Root");
    let root = CertifiedIssuer::self_signed(root, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let own = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    let own = own.signed_by(&key, &root).unwrap();

    let mut trusted = RootCertStore::empty();
    trusted.add_parsable_certificates(
        CertificateDer::pem_slice_iter(client_roots.as_bytes()).map(Result::unwrap),
    );
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let verifier = WebPkiClientVerifier::builder_with_provider(trusted.into(), provider.clone());
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_client_cert_verifier(verifier.allow_unauthenticated().build().unwrap())
        .with_single_cert(vec![own.into()], PrivatePkcs8KeyDer::from(key.serialize_der()).into());
    (Arc::new(config.unwrap()).into(), root.pem())
}

async fn relay(
    acceptor: TlsAcceptor,
    stream: TcpStream,
    port: u16,
    identified: Paths,
) -> io::Result<()> {
    let stream = acceptor.accept(stream).await?;
    let is_identified = stream.get_ref().1.peer_certificates().is_some();
    let (mut outer, mut line) = (BufReader::new(stream), String::new());
    outer.read_line(&mut line).await?;
    if is_identified {
        identified.lock().unwrap().extend(line.split(' ').nth(1).map(str::to_owned));
    }
    let mut inner = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await?;
    inner.write_all(line.as_bytes()).await?;
    tokio::io::copy_bidirectional(&mut outer, &mut inner).await.map(drop)
}
