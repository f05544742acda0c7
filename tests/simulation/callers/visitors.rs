//! A link that has been passed around. Whoever opens it gets a trade, and may pay that.

use std::net::Ipv4Addr;

use feiqian_shared::world::Random;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::Caller;
use super::call::Reply;
use crate::evidence::Claim;
use crate::outside;

const BROWSERS: [&str; 4] = ["iPhone Safari", "Android Chrome", "Android AlipayClient", "Firefox"];
/// More than an order has room for.
const CROWD: u64 = 24;

/// Each visitor opens one of the `links` to an order, and may come back by `return_link`.
pub(super) async fn open(
    caller: &Caller<'_>,
    order: &str,
    links: &[String],
    return_link: Option<&str>,
) {
    let rng = &caller.sim.rng;
    let count = if rng.one_in(12) { CROWD } else { 2 + rng.below(3) };
    join_all((0..count).map(|_| async {
        let address = Ipv4Addr::new(127, 0, 0, 1 + u8::try_from(rng.below(count)).unwrap());
        let headers = [("user-agent", rng.pick(&BROWSERS))];
        let visit = async |link: &str| {
            let reply = caller.call_from(address, link, &headers, &Value::Null).await;
            record_claims(&reply, order);
            reply
        };
        rng.pause(&[5, 3_000, 10_000]).await;
        let Some(handle) = launch(&visit(&rng.pick(links)).await) else { return };
        caller.sim.record_event("trades handed to visitors");
        caller.give_to_payer(&handle);
        if rng.one_in(count) {
            rng.pause(&[200, 5_000, 30_000]).await;
            outside::pay(caller.sim, &handle).await;
            if let Some(link) = return_link {
                visit(link).await;
            }
        }
    }))
    .await;
}

/// Where a redirect or the page's button leads, if that is to a wallet.
fn launch(reply: &Reply<'_>) -> Option<Value> {
    let button = || {
        let (_, rest) = reply.body.split_once(r#"id="launch""#)?;
        Some(rest.split_once(r#"href=""#)?.1.split_once('"')?.0.replace("&amp;", "&"))
    };
    let url = reply.location.clone().or_else(button)?;
    url.starts_with(outside::CHANNEL_URL).then(|| json!(url))
}

fn record_claims(reply: &Reply<'_>, order: &str) {
    for (phase, claim) in [("paid", Claim::Paid), ("closed", Claim::Closed)] {
        if reply.body.contains(&format!(r#"<main data-phase="{phase}""#)) {
            reply.record_claim(order, claim);
        }
    }
}
