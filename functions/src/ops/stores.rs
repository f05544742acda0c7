//! `GET /ops/stores` and `GET /ops/terminals`. Terminals' keys are never shown.

use feiqian_shared::Gateway;
use feiqian_shared::payments::tills::{Site, SiteKind};
use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use super::listing::Listing;
use super::{Answer, last_segment, reader};
use crate::web::Request;

pub(crate) async fn stores(gateway: &Gateway, request: &Request) -> Answer {
    let merchant = reader(gateway, request).await?.merchant;
    let listing = Listing::read(gateway, &request.fields()?)?;
    let (kind, view): (_, fn(&Site) -> Value) = match last_segment(request) {
        "terminals" => (SiteKind::Terminal, terminal),
        _ => (SiteKind::Store, store),
    };
    Ok(listing.answer(&gateway.tills(&merchant).list(kind, listing.paging).await?, view))
}

fn store(store: &Site) -> Value {
    let joined = |names: &[&str]| {
        let parts = names.iter().map(|name| store.text(name)).filter(|part| !part.is_empty());
        parts.collect::<Vec<_>>().join(" ")
    };
    json!({
        "number": store.number,
        "name": store.text("name"),
        "address": joined(&["province", "city", "district", "street_address"]),
        "contact": joined(&["contact_name", "contact_cellphone"]),
        "upstream_sn": store.upstream_sn(),
        "created_at": store.created_at.rfc3339(),
    })
}

pub(super) fn terminal(terminal: &Site) -> Value {
    json!({
        "number": terminal.number,
        "name": terminal.text("name"),
        "store": terminal.store,
        "upstream_sn": terminal.upstream_sn(),
        "checked_in_at": terminal.checked_in_at().map(Timestamp::rfc3339),
        "created_at": terminal.created_at.rfc3339(),
    })
}
