//! A payer's browser: its address, its identity as a visitor, and its return from a wallet.

use std::net::{IpAddr, SocketAddr};

use feiqian_shared::model::{Order, TradeContext};
use feiqian_shared::signing::sha256;
use feiqian_shared::store::Stored;
use feiqian_shared::{Gateway, Result};

use super::Request;

const VISITOR_DIGEST_BYTES: usize = 8;

/// The address to give a channel. It is never used to authenticate.
///
/// Each proxy appends the address that it was called from, and whatever stands further left was
/// written by the caller. So the list is read from the right, for as long as the proxies are ours.
pub(crate) async fn address(gateway: &Gateway, request: &Request) -> Result<Option<String>> {
    let common = gateway.merchants().common_settings().await?;
    let is_trusted = |it: &IpAddr| common.trusted_proxies.iter().any(|range| range.contains(it));
    let lines = request.headers.get_all("x-forwarded-for").iter();
    let mut hops = lines.flat_map(|line| line.to_str().unwrap_or_default().split(',')).rev();
    let Some(mut address) = request.source else { return Ok(None) };
    while is_trusted(&address.to_canonical())
        && let Some(earlier) = hops.next().and_then(parse_hop)
    {
        address = earlier;
    }
    Ok(Some(address.to_canonical().to_string()))
}

/// Some proxies add the port.
fn parse_hop(hop: &str) -> Option<IpAddr> {
    let hop = hop.trim();
    hop.parse().ok().or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()))
}

/// What a trade needs to know of the browser that follows a link.
pub(crate) async fn visitor(gateway: &Gateway, request: &Request) -> Result<TradeContext> {
    let payer_ip = address(gateway, request).await?;
    let mut digest =
        sha256(serde_json::json!([payer_ip, request.header("user-agent")]).to_string());
    digest.truncate(VISITOR_DIGEST_BYTES);
    Ok(TradeContext { payer_ip, visitor: Some(hex::encode(digest)), ..TradeContext::default() })
}

/// Asks the channel about the order of a payer who is back from a wallet, since the callback may
/// be late. If that fails the order is returned as it was: its page polls, and its job asks again.
pub(crate) async fn refresh_order(
    gateway: &Gateway,
    request: &Request,
    order: Stored<Order>,
) -> Result<Stored<Order>> {
    let visitor = visitor(gateway, request).await?.visitor;
    let orders = gateway.orders(&order.merchant);
    let refreshed = orders.refresh_for_visitor(order.clone(), visitor.as_deref()).await;
    Ok(refreshed.unwrap_or_else(|error| {
        tracing::warn!(order_id = %order.id, %error, "the order could not be refreshed");
        order
    }))
}
