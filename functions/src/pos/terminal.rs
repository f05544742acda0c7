//! The three endpoints for terminals.

use feiqian_shared::Gateway;
use feiqian_shared::payments::tills::{Site, SiteDescription, SiteKind, TerminalSecrets};

use super::sites::{self, METADATA};
use super::{ApiKey, Call, PosReply};
use crate::web::{InputError, Request};

const MASK: &str = "********************************";

/// `POST /proxy/terminal/create`
pub(crate) async fn create(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<PosReply, PosReply> {
    let call = Call::new(gateway, key, request)?;
    let new = described(&call)?;
    let store = sites::find(&call, SiteKind::Store, "client_store_sn").await?;
    show(&call, &call.tills().create(&new, Some(store)).await?, METADATA).await
}

/// `POST /proxy/terminal/update`: replaces the fields that are given, and may move the terminal.
pub(crate) async fn update(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<PosReply, PosReply> {
    let call = Call::new(gateway, key, request)?;
    let changes = described(&call)?.profile;
    let terminal = sites::find(&call, SiteKind::Terminal, "client_sn").await?;
    let store = match call.fields.required("client_store_sn") {
        Ok(_) => Some(sites::find(&call, SiteKind::Store, "client_store_sn").await?),
        Err(_) => None,
    };
    show(&call, &call.tills().update(terminal, &changes, store).await?, &[]).await
}

/// `POST /proxy/terminal/get`
pub(crate) async fn get(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<PosReply, PosReply> {
    let call = Call::new(gateway, key, request)?;
    let terminal = sites::find(&call, SiteKind::Terminal, "client_sn").await?;
    show(&call, &terminal, &[]).await
}

fn described(call: &Call<'_>) -> Result<SiteDescription, InputError> {
    sites::require(&call.fields, &["name"])?;
    sites::terminal(&call.fields, call.gateway.reach())
}

async fn show(call: &Call<'_>, terminal: &Site, left_out: &[&str]) -> Result<PosReply, PosReply> {
    let mut data = sites::view(call, terminal);
    let mut set = |name: &str, text: &str| data.insert(name.into(), text.into());
    let store = terminal.store.as_deref().unwrap_or_default();
    let signed_on_at = terminal.checked_in_at().unwrap_or(terminal.created_at);
    set("client_store_sn", store);
    set("store_sn", &SiteKind::Store.sn(&terminal.merchant, store));
    set("last_signon_time", &signed_on_at.millis().to_string());
    set("current_secret", MASK);
    set("last_secret", MASK);
    if call.settings.reveal_terminal_keys
        && let Some(TerminalSecrets { current, last }) = call.tills().secrets(terminal).await?
    {
        // The keys sign only together with Shouqianba's own number.
        set("sn", terminal.upstream_sn().unwrap_or_default());
        set("current_secret", current.expose());
        set("last_secret", last.as_ref().unwrap_or(&current).expose());
    }
    Ok(sites::success(data, left_out))
}
