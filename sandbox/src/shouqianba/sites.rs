//! Creating, updating, reading and moving stores and terminals, and the terminals' check-in.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use super::call::{Caller, Outcome, result};
use super::failure::Failure;
use crate::books::SiteKind::{self, Store};
use crate::books::accounts::Account;
use crate::books::{Site, Terminal, TerminalKey};
use crate::context::Context;
use crate::wire;
use crate::wire::fields::{Fields, Invalid, Max};

const STORE_ATTRIBUTES: &str = "name industry longitude latitude province city district \
    street_address contact_name contact_phone contact_cellphone contact_email";
const TERMINAL_ATTRIBUTES: &str =
    "name type device_fingerprint sdk_version os_version longitude latitude target target_type";

pub(super) fn create_store(context: &mut Context, account: &Account, fields: &Fields) -> Outcome {
    if fields.text("merchant_id", Max::Bytes(64))? != account.shouqianba_id {
        return Err(Failure::business("UPAY_MERCHANT_NOT_EXISTS", "商户不存在"));
    }
    let store = read_new_site(context, account, fields, Store)?;
    save(context, account, store)
}

pub(super) fn create_terminal(
    context: &mut Context,
    account: &Account,
    fields: &Fields,
) -> Outcome {
    if fields.text("vendor_app_appid", Max::Bytes(64))? != account.vendor_app_id {
        return Err(fields.invalid("vendor_app_appid", "is not an app of this vendor").into());
    }
    let store = find_by(context, account, fields, "store_sn", Store, SiteKind::sn)?;
    let device_id = fields.optional_string("device_fingerprint", Max::Chars(128))?;
    let terminal =
        Terminal { store_id: store.id, key: new_key(context), previous_key: None, device_id };
    let site = read_new_site(context, account, fields, SiteKind::Terminal)?;
    save(context, account, Site { terminal: Some(terminal), ..site })
}

pub(super) fn update_store(context: &mut Context, account: &Account, fields: &Fields) -> Outcome {
    let mut store = find(context, account, fields, "id", Store)?;
    store.attributes.extend(attributes(fields, Store)?);
    save(context, account, store)
}

pub(super) fn update_terminal(
    context: &mut Context,
    account: &Account,
    fields: &Fields,
) -> Outcome {
    let mut site = find(context, account, fields, "id", SiteKind::Terminal)?;
    site.attributes.extend(attributes(fields, SiteKind::Terminal)?);
    match fields.get("store_id") {
        Some(_) => move_to_store(context, account, fields, site),
        None => save(context, account, site),
    }
}

pub(super) fn move_terminal(context: &mut Context, account: &Account, fields: &Fields) -> Outcome {
    let site = find(context, account, fields, "terminal_id", SiteKind::Terminal)?;
    move_to_store(context, account, fields, site)
}

pub(super) fn get_store(context: &mut Context, account: &Account, fields: &Fields) -> Outcome {
    result("SUCCESS", describe(account, &find(context, account, fields, "id", Store)?))
}

pub(super) fn get_terminal(context: &mut Context, account: &Account, fields: &Fields) -> Outcome {
    result("SUCCESS", describe(account, &find(context, account, fields, "id", SiteKind::Terminal)?))
}

/// Issues a new terminal key. The key that signed the request stays valid too, so that a terminal
/// which loses the reply can check in again.
pub(super) fn check_in(context: &mut Context, caller: &Caller, fields: &Fields) -> Outcome {
    let device_in_request = fields.optional_text("device_id", Max::Chars(128))?;
    let registered_device = caller.site.terminal.as_ref().and_then(|it| it.device_id.as_deref());
    if registered_device.is_some_and(|device_id| device_in_request != Some(device_id)) {
        return Err(fields.invalid("device_id", "is not the terminal's device").into());
    }
    let (mut site, key) = (caller.site.clone(), new_key(context));
    let reply = json!({ "terminal_sn": site.kind.sn(site.id), "terminal_key": key.secret });
    if let Some(terminal) = &mut site.terminal {
        terminal.key = key;
        terminal.previous_key = Some(caller.key.clone());
    }
    context.books.save_site(&site);
    Ok(reply)
}

/// Every store with its terminals, for `/control/stores`.
pub(crate) fn list(context: &Context) -> Value {
    let describe = |site: &Site| describe(&context.books.account(&site.merchant), site);
    let mut terminals: BTreeMap<u64, Vec<Value>> = BTreeMap::new();
    for site in context.books.sites() {
        if let Some(terminal) = &site.terminal {
            terminals.entry(terminal.store_id).or_default().push(describe(site));
        }
    }
    let stores = context.books.sites().filter(|site| site.kind == Store).map(|store| {
        let own = terminals.remove(&store.id).unwrap_or_default();
        wire::merge([describe(store), json!({ "merchant": store.merchant, "terminals": own })])
    });
    stores.collect()
}

pub(super) fn new_key(context: &Context) -> TerminalKey {
    TerminalKey { secret: context.random_hex::<16>(), issued_ms: context.now_ms }
}

fn read_new_site(
    context: &Context,
    account: &Account,
    fields: &Fields,
    kind: SiteKind,
) -> Result<Site, Failure> {
    let client_sn = fields.text("client_sn", Max::Chars(50))?;
    let attributes = attributes(fields, kind)?;
    if context.books.has_site(kind, &account.name, client_sn) {
        return Err(Failure::client_sn_conflict());
    }
    Ok(Site { attributes, ..new_site(context, account, kind, client_sn) })
}

pub(super) fn new_site(
    context: &Context,
    account: &Account,
    kind: SiteKind,
    client_sn: &str,
) -> Site {
    Site {
        id: context.books.next_site_id(),
        kind,
        merchant: account.name.clone(),
        client_sn: client_sn.to_owned(),
        attributes: Map::new(),
        created_ms: context.now_ms,
        updated_ms: context.now_ms,
        version: 0,
        terminal: None,
    }
}

fn attributes(fields: &Fields, kind: SiteKind) -> Result<Map<String, Value>, Invalid> {
    let names = if kind == Store { STORE_ATTRIBUTES } else { TERMINAL_ATTRIBUTES };
    let mut attributes = Map::new();
    for name in names.split(' ') {
        let text = fields.optional_text(name, Max::Bytes(4096))?;
        attributes.extend(text.map(|text| (name.to_owned(), text.into())));
    }
    fields.object("extra")?;
    attributes.extend(fields.get("extra").map(|extra| ("extra".to_owned(), extra.clone())));
    Ok(attributes)
}

fn find(
    context: &Context,
    account: &Account,
    fields: &Fields,
    field: &str,
    kind: SiteKind,
) -> Result<Site, Invalid> {
    find_by(context, account, fields, field, kind, SiteKind::uuid)
}

fn find_by(
    context: &Context,
    account: &Account,
    fields: &Fields,
    field: &str,
    kind: SiteKind,
    format_id: fn(SiteKind, u64) -> String,
) -> Result<Site, Invalid> {
    let site = context.books.site(kind, format_id, fields.text(field, Max::Bytes(64))?);
    let site = site.filter(|site| site.merchant == account.name).cloned();
    site.ok_or_else(|| fields.invalid(field, "does not exist"))
}

fn move_to_store(
    context: &mut Context,
    account: &Account,
    fields: &Fields,
    mut site: Site,
) -> Outcome {
    let store = find(context, account, fields, "store_id", Store)?;
    if let Some(terminal) = &mut site.terminal {
        terminal.store_id = store.id;
    }
    save(context, account, site)
}

fn save(context: &mut Context, account: &Account, site: Site) -> Outcome {
    let site = Site { updated_ms: context.now_ms, version: site.version + 1, ..site };
    context.books.save_site(&site);
    result("SUCCESS", describe(account, &site))
}

fn describe(account: &Account, site: &Site) -> Value {
    let common = json!({
        "id": site.kind.uuid(site.id),
        "sn": site.kind.sn(site.id),
        "client_sn": site.client_sn,
        "merchant_id": account.shouqianba_id,
        "vendor_sn": account.vendor_sn,
        "status": "1",
        "ctime": site.created_ms.to_string(),
        "mtime": site.updated_ms.to_string(),
        "version": site.version.to_string(),
        "deleted": "false",
    });
    let terminal = site.terminal.as_ref().map(|terminal| {
        json!({
            "store_id": Store.uuid(terminal.store_id),
            "store_sn": Store.sn(terminal.store_id),
            "vendor_app_id": account.vendor_app_id,
            "device_id": terminal.device_id,
            "current_secret": terminal.key.secret,
            "last_secret": terminal.previous_key.as_ref().map(|key| &key.secret),
        })
    });
    wire::merge([site.attributes.clone().into(), common, terminal.unwrap_or_default()])
}
