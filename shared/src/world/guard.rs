//! The address guard: keeps URLs that callers supply away from private networks.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use url::{Host, Url};

use super::Reach;

impl Reach {
    pub(super) fn allows(self, address: IpAddr) -> bool {
        let address = address.to_canonical();
        match self {
            Reach::Anywhere => true,
            Reach::PublicOrLoopback if address.is_loopback() => true,
            Reach::Public | Reach::PublicOrLoopback => match address {
                IpAddr::V4(address) => is_public_v4(address),
                IpAddr::V6(address) => is_public_v6(address),
            },
        }
    }
}

fn is_public_v4(address: Ipv4Addr) -> bool {
    let special = matches!(
        address.octets(),
        [0 | 224.., ..] | [100, 64..=127, ..] | [192, 0, 0, _] | [198, 18..=19, ..]
    );
    !(special
        || address.is_private()
        || address.is_loopback()
        || address.is_link_local()
        || address.is_documentation())
}

/// Global unicast only, less the tunnels that can wrap a private IPv4 address.
fn is_public_v6(address: Ipv6Addr) -> bool {
    match address.segments() {
        [0x2001, 0 | 0xdb8, ..] | [0x2002, ..] => false,
        [first, ..] => (0x2000..0x4000).contains(&first),
    }
}

/// Checks what can be told from a URL alone. Names are checked again when they are resolved.
pub fn check_url(text: &str, reach: Reach) -> Result<Url, &'static str> {
    const NOT_A_URL: &str = "must be an http or https URL";
    let url = Url::parse(text).map_err(|_| NOT_A_URL)?;
    if !matches!(url.scheme(), "http" | "https") || text.contains(char::is_control) {
        return Err(NOT_A_URL);
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err("must not hold a user name or password");
    }
    let address = match url.host().ok_or(NOT_A_URL)? {
        Host::Ipv4(address) => address.into(),
        Host::Ipv6(address) => address.into(),
        Host::Domain("localhost") => Ipv4Addr::LOCALHOST.into(),
        Host::Domain(_) => return Ok(url),
    };
    if reach.allows(address) { Ok(url) } else { Err("must not point at a private address") }
}

/// Checks a URL that the deployment's owner gave, and to which paths will be appended.
pub fn check_base_url(text: &str) -> Result<Url, &'static str> {
    let url = check_url(text, Reach::Anywhere)?;
    let is_bare = url.query().is_none() && url.fragment().is_none();
    if is_bare { Ok(url) } else { Err("must have no query or fragment") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_public_addresses_pass() {
        let passes = |host: &str, reach| check_url(&format!("http://{host}/paid"), reach).is_ok();
        for host in ["8.8.8.8", "[2606:4700::1]", "shop.example.com"] {
            assert!(passes(host, Reach::Public), "{host}");
        }
        for host in
            ["127.0.0.1", "2130706433", "0x7f.1", "[::1]", "[::ffff:127.0.0.1]", "LOCALHOST"]
        {
            assert!(!passes(host, Reach::Public), "{host}");
            assert!(passes(host, Reach::PublicOrLoopback), "{host}");
        }
        for host in [
            "10.0.0.1",
            "172.16.0.1",
            "192.168.1.1",
            "169.254.1.1",
            "100.64.0.1",
            "0.0.0.0",
            "255.255.255.255",
            "[fd00::1]",
            "[fe80::1]",
            "[::ffff:10.0.0.1]",
            "[64:ff9b::a00:1]",
            "[2002:a00:1::]",
            "user@shop.example.com",
        ] {
            assert!(!passes(host, Reach::PublicOrLoopback), "{host}");
        }
    }

    #[test]
    fn only_web_urls_pass() {
        for url in ["javascript:alert(1)", "file:///etc/hosts", "/paid", "http://a/\r\nX: y"] {
            assert!(check_url(url, Reach::Anywhere).is_err(), "{url}");
        }
    }
}
