//! Activation codes, and the terminals that they make.

use serde_json::{Value, json};

use super::call::Outcome;
use super::failure::Failure;
use super::sites::{self, new_key};
use crate::beijing::DAY_MS;
use crate::books::accounts::Account;
use crate::books::tokens::Grant;
use crate::books::{Site, SiteKind, Terminal};
use crate::context::Context;
use crate::wire::fields::{Fields, Invalid, Max};

const CODE_LIFETIME_MS: i64 = 7 * DAY_MS;

/// `/control/activation_code`: Shouqianba's staff open a store, and issue a code for it.
pub(crate) fn issue_code(context: &mut Context, fields: &Fields) -> Result<Value, Invalid> {
    let merchant = fields.optional_text("merchant", Max::Bytes(64))?.unwrap_or("demo");
    let name = fields.optional_text("store", Max::Chars(50))?.unwrap_or("sandbox");
    let uses = fields.integer("uses", 1..=1000)?.unwrap_or(1);

    let account = context.books.enroll(merchant);
    let is_named_store = |site: &&Site| {
        site.kind == SiteKind::Store && site.merchant == merchant && site.client_sn == name
    };
    let known = context.books.sites().find(is_named_store).cloned();
    let store = known.unwrap_or_else(|| {
        with_name(sites::new_site(context, &account, SiteKind::Store, name), name)
    });
    context.books.save_site(&store);
    let code =
        context.issue_token(Grant::Activation { store_id: store.id, uses }, CODE_LIFETIME_MS);
    Ok(json!({ "code": code, "store_sn": SiteKind::Store.sn(store.id) }))
}

/// Creates a terminal from an activation code. Shouqianba publishes no error codes for activation,
/// so a bad field is refused as `INVALID_PARAMS` with the field's name.
pub(super) fn activate(context: &mut Context, account: &Account, fields: &Fields) -> Outcome {
    if fields.text("app_id", Max::Bytes(64))? != account.vendor_app_id {
        return Err(fields.invalid("app_id", "is not an app of this vendor").into());
    }
    let code = fields.text("code", Max::Bytes(64))?;
    let device_id = fields.text("device_id", Max::Chars(128))?;
    let client_sn = fields.optional_text("client_sn", Max::Chars(50))?;
    let name = fields.optional_text("name", Max::Chars(128))?.unwrap_or(device_id);
    if client_sn.is_some_and(|it| context.books.has_site(SiteKind::Terminal, &account.name, it)) {
        return Err(Failure::client_sn_conflict());
    }
    let own = context.books.sites().filter(|site| site.merchant == account.name);
    let mut devices = own.filter_map(|site| site.terminal.as_ref()?.device_id.as_deref());
    if devices.any(|taken| taken == device_id) {
        return Err(fields.invalid("device_id", "has a terminal already").into());
    }
    drop(devices);
    let store_id = redeem(context, account, code)
        .ok_or_else(|| fields.invalid("code", "is unknown, used up or expired"))?;

    let (key, device_id) = (new_key(context), Some(device_id.to_owned()));
    let site = sites::new_site(context, account, SiteKind::Terminal, client_sn.unwrap_or_default());
    let reply = json!({
        "terminal_sn": site.kind.sn(site.id),
        "terminal_key": key.secret,
        "merchant_name": account.name,
        "store_sn": SiteKind::Store.sn(store_id),
    });
    let terminal = Some(Terminal { store_id, key, previous_key: None, device_id });
    context.books.save_site(&Site { terminal, ..with_name(site, name) });
    Ok(reply)
}

/// Spends one use of an activation code, and returns the id of the code's store.
fn redeem(context: &mut Context, account: &Account, code: &str) -> Option<u64> {
    let Grant::Activation { store_id, uses } = *context.books.tokens.get(code)? else {
        return None;
    };
    let store = context.books.site(SiteKind::Store, SiteKind::sn, &SiteKind::Store.sn(store_id))?;
    if uses == 0 || store.merchant != account.name {
        return None;
    }
    *context.books.tokens.get(code)? = Grant::Activation { store_id, uses: uses - 1 };
    Some(store_id)
}

fn with_name(mut site: Site, name: &str) -> Site {
    site.attributes.insert("name".to_owned(), name.into());
    site
}
