//! The notification that a pre-order is paid, or has failed.

use http::HeaderMap;
use http::header::AUTHORIZATION;
use serde_json::Value;

use super::reply::Fields;
use super::{TerminalKeys, Vendor};
use crate::channels::{BadCallback, Callback};
use crate::signing::{hmac_sha256, same_hex};

/// Sent as `reflect`, which comes back. Shouqianba signs for all its merchants with one key, so its
/// signature alone does not show that the money went to one of our terminals.
pub(super) fn proof(vendor: &Vendor, terminal_sn: &str, number: &str) -> String {
    let message = format!("reflect|{terminal_sn}|{number}");
    hex::encode(hmac_sha256(vendor.signer.key.expose(), message))
}

pub(super) async fn read(
    vendor: &Vendor,
    terminals: &dyn TerminalKeys,
    headers: &HeaderMap,
    body: &[u8],
) -> Result<Callback, BadCallback> {
    let order = verified(vendor, headers, body)?;
    let order = Fields(&order);
    let number = order.text("client_sn");
    // Notifications come in any order, so a failure is only a reason to ask.
    let Some(reflect) = order.get("reflect").filter(|_| order.is_paid()) else {
        return Ok(Callback::Unverified { trade_number: number, claims_payment: false });
    };

    let proves = |terminal_sn: &String| same_hex(&reflect, &proof(vendor, terminal_sn, &number));
    let named = order.get("terminal_sn");
    if !named.as_ref().is_some_and(proves) {
        // Real notifications name no terminal. If ours cannot be looked up now, a query settles the
        // trade.
        match (named, terminals.terminal_of(vendor, &number).await.ok().flatten()) {
            (None, Some(ours)) if proves(&ours) => {}
            (Some(named), Some(ours)) if named != ours => {
                let detail = format!("paid at terminal {named}, where we did not open it");
                return Ok(Callback::Mismatch { number, detail });
            }
            // The vendor's key or the terminal may have been replaced since the pre-order.
            _ => return Ok(Callback::Unverified { trade_number: number, claims_payment: true }),
        }
    }
    let receipt = order.receipt().map_err(|error| BadCallback(error.to_string()))?;
    Ok(Callback::Paid { trade_number: number, receipt })
}

fn verified(vendor: &Vendor, headers: &HeaderMap, body: &[u8]) -> Result<Value, BadCallback> {
    // The signature may have the terminal's number before it.
    let header = headers.get(AUTHORIZATION).and_then(|header| header.to_str().ok());
    let signature = header.and_then(|header| header.split_whitespace().next_back());
    if !signature.is_some_and(|signature| vendor.public_key.verify(body, signature)) {
        return Err(BadCallback("the signature is wrong".into()));
    }
    serde_json::from_slice(body).map_err(|_| BadCallback("the body is not JSON".into()))
}
