//! Listing stores and terminals. Terminals' keys are never shown.

use feiqian_shared::Gateway;
use feiqian_shared::payments::tills::{Site, SiteKind};
use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use super::listing::{Listing, Part};
use super::{OpsResult, Reader};
use crate::web::Request;

/// `GET /ops/stores`
pub(crate) async fn list(gateway: &Gateway, operator: Reader, request: &Request) -> OpsResult {
    list_sites(gateway, &operator, request, SiteKind::Store, store).await
}

/// `GET /ops/terminals`
pub(crate) async fn list_terminals(
    gateway: &Gateway,
    operator: Reader,
    request: &Request,
) -> OpsResult {
    list_sites(gateway, &operator, request, SiteKind::Terminal, terminal).await
}

async fn list_sites(
    gateway: &Gateway,
    operator: &Reader,
    request: &Request,
    kind: SiteKind,
    view: fn(&Site) -> Value,
) -> OpsResult {
    let (listing, merchant) = (Listing::read(gateway, operator, request)?, &operator.merchant);
    Ok(match &listing.part {
        Part::Slice(it) => {
            listing.slice(&gateway.search(merchant).site_slice(kind, it).await?, view)
        }
        Part::Page(it) => listing.page(&gateway.tills(merchant).list(kind, *it).await?, view),
    })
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
