//! Shouqianba's signed notification of a payment.

use serde_json::json;

use super::payments;
use crate::books::{Event, Trade};
use crate::callbacks::Tamper;
use crate::desk::Desk;
use crate::wire::{self, Request};

pub(crate) fn build(
    desk: &Desk,
    url: &str,
    trade: &Trade,
    _: Event,
    tamper: &Tamper,
) -> Option<Request> {
    // The terminal is all that a notification says about whose trade it is.
    let forged = tamper.mch_id.as_ref().or(tamper.app_id.as_ref());
    let terminal = json!({ "terminal_sn": forged.unwrap_or(&trade.till.terminal_sn) });
    let body = wire::merge([payments::describe(&trade.as_paid()), terminal]).to_string();
    let signature = desk.keys.signer(None).sign_or_spoil(body.as_bytes(), tamper.probe);
    let mut request = wire::post(url, wire::JSON, body)?;
    wire::set_header(request.headers_mut(), "authorization", &signature);
    Some(request)
}
