//! Activation codes, and the terminals that they make.

use serde_json::{Value, json};

use super::call::Outcome;
use super::failure::Failure;
use super::sites::{self, new_key};
use crate::beijing::DAY_MS;
use crate::books::accounts::Account;
use crate::books::tokens::Ticket;
use crate::books::{Site, SiteKind, Terminal};
use crate::context::Desk;
use crate::wire::fields::{Fields, Invalid, Max};

const CODE_LIFETIME_MS: i64 = 7 * DAY_MS;

/// `/control/activation_code`: Shouqianba's staff open a store, and issue a code for it.
pub(crate) fn issue_code(desk: &mut Desk, fields: &Fields) -> Result<Value, Invalid> {
    let merchant = fields.optional_text("merchant", Max::Bytes(64))?.unwrap_or("demo");
    let name = fields.optional_text("store", Max::Chars(50))?.unwrap_or("sandbox");
    let uses = fields.integer("uses", 1..=1000)?.unwrap_or(1);

    let account = desk.books.enroll(merchant);
    let is_it = |site: &&Site| {
        site.kind == SiteKind::Store && site.merchant == merchant && site.client_sn == name
    };
    let known = desk.books.sites().find(is_it).cloned();
    let store =
        known.unwrap_or_else(|| named(sites::blank(desk, &account, SiteKind::Store, name), name));
    desk.books.save_site(&store);
    let code = desk.issue(Ticket::Activation { store_id: store.id, uses }, CODE_LIFETIME_MS);
    Ok(json!({ "code": code, "store_sn": SiteKind::Store.sn(store.id) }))
}

/// Shouqianba publishes no codes for these refusals, so they name the field.
pub(super) fn activate(desk: &mut Desk, account: &Account, fields: &Fields) -> Outcome {
    if fields.text("app_id", Max::Bytes(64))? != account.vendor_app_id {
        return Err(fields.invalid("app_id", "is not an app of this vendor").into());
    }
    let code = fields.text("code", Max::Bytes(64))?;
    let device_id = fields.text("device_id", Max::Chars(128))?;
    let client_sn = fields.optional_text("client_sn", Max::Chars(50))?;
    let name = fields.optional_text("name", Max::Chars(128))?.unwrap_or(device_id);
    if client_sn.is_some_and(|it| desk.books.has_site(SiteKind::Terminal, &account.name, it)) {
        return Err(Failure::client_sn_conflict());
    }
    let own = desk.books.sites().filter(|site| site.merchant == account.name);
    let mut devices = own.filter_map(|site| site.terminal.as_ref()?.device_id.as_deref());
    if devices.any(|taken| taken == device_id) {
        return Err(fields.invalid("device_id", "has a terminal already").into());
    }
    drop(devices);
    let store_id = redeem(desk, account, code)
        .ok_or_else(|| fields.invalid("code", "is unknown, used up or expired"))?;

    let (key, device_id) = (new_key(desk), Some(device_id.to_owned()));
    let site = sites::blank(desk, account, SiteKind::Terminal, client_sn.unwrap_or_default());
    let reply = json!({
        "terminal_sn": site.kind.sn(site.id),
        "terminal_key": key.secret,
        "merchant_name": account.name,
        "store_sn": SiteKind::Store.sn(store_id),
    });
    let terminal = Some(Terminal { store_id, key, previous_key: None, device_id });
    desk.books.save_site(&Site { terminal, ..named(site, name) });
    Ok(reply)
}

/// Uses a code once, and gives its store.
fn redeem(desk: &mut Desk, account: &Account, code: &str) -> Option<u64> {
    let Ticket::Activation { store_id, uses } = *desk.books.tickets.get(code)? else { return None };
    let store = desk.books.site(SiteKind::Store, SiteKind::sn, &SiteKind::Store.sn(store_id))?;
    if uses == 0 || store.merchant != account.name {
        return None;
    }
    *desk.books.tickets.get(code)? = Ticket::Activation { store_id, uses: uses - 1 };
    Some(store_id)
}

fn named(mut site: Site, name: &str) -> Site {
    site.attributes.insert("name".to_owned(), name.into());
    site
}
