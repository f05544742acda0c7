//! Makes a server on loopback look like one across a network: behind TLS, and 5 ms away.

use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::ServerConfig;
use rustls::pki_types::PrivatePkcs8KeyDer;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;

pub(crate) const ROUND_TRIP: Duration = Duration::from_millis(5);
const BUFFER_BYTES: usize = 64 << 10;

/// Proxies whose certificates have one root. They stop when this is dropped.
pub(crate) struct Proxies {
    /// In PEM.
    pub(crate) root: String,
    acceptor: TlsAcceptor,
    tasks: JoinSet<()>,
}

pub(crate) struct Proxy {
    pub(crate) url: String,
    /// What the latest connection that began with a POST took for that one request: the round trip
    /// and the server's own time, without the handshakes.
    pub(crate) first_post: watch::Receiver<Duration>,
}

impl Proxies {
    pub(crate) fn new() -> Proxies {
        let mut root = CertificateParams::default();
        root.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        root.distinguished_name.push(DnType::CommonName, "Benchmark Root");
        let root = CertifiedIssuer::self_signed(root, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let own = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        let chain = vec![own.signed_by(&key, &root).unwrap().into()];
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(chain, PrivatePkcs8KeyDer::from(key.serialize_der()).into())
            .unwrap();
        // All the proxies have one name, so a session with one could otherwise be resumed at the next.
        config.send_tls13_tickets = 0;
        Proxies { root: root.pem(), acceptor: Arc::new(config).into(), tasks: JoinSet::new() }
    }

    /// `plain_url` is like `http://127.0.0.1:8000`.
    pub(crate) async fn in_front_of(&mut self, plain_url: &str) -> Proxy {
        let port = plain_url.parse::<http::Uri>().unwrap().port_u16().unwrap();
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
        let url = format!("https://{}", listener.local_addr().unwrap());
        let (acceptor, (timed, first_post)) =
            (self.acceptor.clone(), watch::channel(Duration::ZERO));
        self.tasks.spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                // A connection ends in an error when its function is killed, which is normal.
                let (near, far) = tokio::io::duplex(BUFFER_BYTES);
                tokio::spawn(delay(client, near));
                tokio::spawn(decrypt(acceptor.clone(), far, port, timed.clone()));
            }
        });
        Proxy { url, first_post }
    }
}

/// Holds back all that the client sends for a round trip. Loopback completes the TCP handshake at
/// once, so the client's first flight waits for that round trip too.
async fn delay(mut client: TcpStream, server: impl AsyncRead + AsyncWrite) -> io::Result<()> {
    let connected_at = Instant::now() + ROUND_TRIP;
    client.set_nodelay(true)?;
    let (mut from_client, mut to_client) = client.split();
    let (mut from_server, mut to_server) = tokio::io::split(server);
    let (sent, mut under_way) = mpsc::unbounded_channel();
    let receive = async move {
        loop {
            let mut bytes = Vec::with_capacity(BUFFER_BYTES);
            let is_closed = from_client.read_buf(&mut bytes).await? == 0;
            let arrival = Instant::now().max(connected_at) + ROUND_TRIP;
            if is_closed || sent.send((arrival, bytes)).is_err() {
                return Ok(());
            }
        }
    };
    let deliver = async {
        while let Some((arrival, bytes)) = under_way.recv().await {
            // Tokio's timer rounds up to whole milliseconds.
            let wait =
                move || std::thread::sleep(arrival.saturating_duration_since(Instant::now()));
            tokio::task::spawn_blocking(wait).await?;
            to_server.write_all(&bytes).await?;
        }
        to_server.shutdown().await
    };
    tokio::try_join!(receive, deliver, tokio::io::copy(&mut from_server, &mut to_client)).map(drop)
}

async fn decrypt(
    acceptor: TlsAcceptor,
    client: impl AsyncRead + AsyncWrite + Unpin,
    port: u16,
    timed: watch::Sender<Duration>,
) -> io::Result<()> {
    let mut server = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await?;
    server.set_nodelay(true)?;
    let (from_client, mut to_client) = tokio::io::split(acceptor.accept(client).await?);
    let (from_server, mut to_server) = server.split();
    let (mut from_client, mut from_server) =
        (BufReader::new(from_client), BufReader::new(from_server));
    let is_post = from_client.fill_buf().await?.starts_with(b"POST");
    let asked_at = Instant::now();
    let ask = async {
        tokio::io::copy(&mut from_client, &mut to_server).await?;
        to_server.shutdown().await
    };
    let answer = async {
        from_server.fill_buf().await?;
        if is_post {
            timed.send_replace(ROUND_TRIP + asked_at.elapsed());
        }
        tokio::io::copy(&mut from_server, &mut to_client).await
    };
    tokio::try_join!(ask, answer).map(drop)
}
