//! Listing stores and terminals. Terminals' keys are never shown.

use feiqian_shared::Gateway;
use feiqian_shared::payments::tills::{Site, SiteKind};
use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use super::listing::Listing;
use super::{OpsResult, Reader};
use crate::web::Request;

/// `GET /ops/stores`
pub(crate) async fn list(gateway: &Gateway, operator: Reader, request: &Request) -> OpsResult {
    let listing = Listing::read(gateway, &request.fields()?)?;
    let page = gateway.tills(&operator.merchant).list(SiteKind::Store, listing.paging).await?;
    Ok(listing.reply(&page, store))
}

/// `GET /ops/terminals`
pub(crate) async fn list_terminals(
    gateway: &Gateway,
    operator: Reader,
    request: &Request,
) -> OpsResult {
    let listing = Listing::read(gateway, &request.fields()?)?;
    let page = gateway.tills(&operator.merchant).list(SiteKind::Terminal, listing.paging).await?;
    Ok(listing.reply(&page, terminal))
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
