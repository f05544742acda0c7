//! A transport that sends only to loopback addresses.

use async_trait::async_trait;
use feiqian_shared::world::{BodyStream, Network, Outgoing, Transport, TransportError};
use url::{Host, Url};

/// Refuses other hosts because, with a real merchants file, the notification of a sandbox payment
/// carries a valid signature and must not reach a real server.
#[derive(Default)]
pub struct Loopback(Network);

#[async_trait]
impl Transport for Loopback {
    async fn open(&self, outgoing: Outgoing) -> Result<http::Response<BodyStream>, TransportError> {
        if !is_loopback(&outgoing.request.uri().to_string()) {
            return Err(TransportError("feiqian dev sends only to loopback addresses".into()));
        }
        self.0.open(outgoing).await
    }
}

fn is_loopback(url: &str) -> bool {
    Url::parse(url).is_ok_and(|url| match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_machine_counts_as_loopback() {
        for url in ["http://127.0.0.1:1/a", "http://LOCALHOST/", "https://[::1]/"] {
            assert!(is_loopback(url), "{url}");
        }
        for url in ["http://192.0.2.1/", "http://localhost.test/", "http://127.0.0.1@a.test/", "/"]
        {
            assert!(!is_loopback(url), "{url}");
        }
    }
}
