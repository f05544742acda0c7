//! Shouqianba's signed notification that a payment was made, or has failed.

use serde_json::json;

use super::order_fields;
use crate::books::{Event, SiteKind, Trade};
use crate::context::Context;
use crate::wire::tamper::Tamper;
use crate::wire::{self, Request};

pub(crate) fn build(
    context: &Context,
    url: &str,
    trade: &Trade,
    _: Event,
    tamper: &Tamper,
) -> Option<Request> {
    let uuid = |kind: SiteKind, sn| Some(kind.uuid(context.books.site(kind, SiteKind::sn, sn)?.id));
    let terminal = json!({
        "terminal_id": uuid(SiteKind::Terminal, &trade.shouqianba.terminal_sn),
        "store_id": uuid(SiteKind::Store, &trade.shouqianba.store_sn),
        // Shouqianba's manual lists `terminal_sn` but captured notifications lack it, so only a
        // tampered notification has it.
        "terminal_sn": tamper.mch_id.as_ref().or(tamper.app_id.as_ref()),
    });
    let body = wire::merge([order_fields::describe(&trade.as_when_paid()), terminal]).to_string();
    let signature = context.keys.signer(None).sign_or_corrupt(body.as_bytes(), tamper.probe);
    let mut request = wire::post(url, wire::JSON, body)?;
    wire::set_header(request.headers_mut(), "authorization", &signature);
    Some(request)
}
