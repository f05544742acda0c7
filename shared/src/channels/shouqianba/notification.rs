//! The notification of a paid pre-order.

use http::HeaderMap;
use http::header::AUTHORIZATION;
use serde_json::Value;

use super::Vendor;
use super::reply::Fields;
use crate::channels::{BadCallback, Callback};
use crate::signing::{hmac_sha256, same_hex};

/// Sent as `reflect`, which comes back. Shouqianba signs for all its merchants with one key, so its
/// signature alone does not show that the money went to one of our terminals.
pub(super) fn proof(vendor: &Vendor, terminal_sn: &str, number: &str) -> String {
    let message = format!("reflect|{terminal_sn}|{number}");
    hex::encode(hmac_sha256(vendor.signer.key.expose(), message))
}

pub(super) fn read(
    vendor: &Vendor,
    headers: &HeaderMap,
    body: &[u8],
) -> Result<Callback, BadCallback> {
    // The signature may have the terminal's number before it.
    let header = headers.get(AUTHORIZATION).and_then(|header| header.to_str().ok());
    let signature = header.and_then(|header| header.split_whitespace().next_back());
    if !signature.is_some_and(|signature| vendor.public_key.verify(body, signature)) {
        return Err(BadCallback("the signature is wrong".into()));
    }
    let order: Value =
        serde_json::from_slice(body).map_err(|_| BadCallback("the body is not JSON".into()))?;
    let order = Fields(&order);
    let (number, terminal_sn) = (order.text("client_sn"), order.text("terminal_sn"));
    match order.get("reflect").filter(|_| order.is_paid()) {
        // Polling finds a payment that comes without its proof.
        None => Ok(Callback::Nothing),
        Some(reflect) if same_hex(&reflect, &proof(vendor, &terminal_sn, &number)) => {
            let receipt = order.receipt().map_err(|error| BadCallback(error.to_string()))?;
            Ok(Callback::Paid { trade_number: number, receipt })
        }
        Some(_) => {
            let detail = format!("paid at terminal {terminal_sn}, where we did not open it");
            Ok(Callback::Mismatch { number, detail })
        }
    }
}
