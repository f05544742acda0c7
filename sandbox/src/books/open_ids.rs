//! Payers' ids. An open id ends with its app's id, so no table is needed to tell whose it is.

use crate::crypto::digests::md5_hex;
use crate::wire::fields::is_digits;

const PREFIX: &str = "oSandbox";

/// A payer's id in one app of either wallet. The usual payer has no name.
pub(crate) fn open_id(app_id: &str, payer: &str) -> String {
    let person = if payer.is_empty() { "User".into() } else { md5_hex(payer.as_bytes()) };
    format!("{PREFIX}{person:.8}{}", app_id.trim_start_matches("wx"))
}

/// Whether the sandbox issued the id, in any app.
pub(crate) fn is_issued(id: &str) -> bool {
    id.starts_with(PREFIX)
}

pub(crate) fn belongs_to(id: &str, app_id: &str) -> bool {
    is_issued(id) && id.ends_with(app_id.trim_start_matches("wx"))
}

pub(crate) fn is_alipay_user_id(id: &str) -> bool {
    id.len() == 16 && id.starts_with("2088") && is_digits(id)
}

/// A payer's Alipay user id, which is the same in every app.
pub(crate) fn alipay_user_id(payer: &str) -> String {
    let digits = md5_hex(payer.as_bytes())
        .bytes()
        .take(12)
        .map(|it| char::from(b'0' + it % 10))
        .collect::<String>();
    format!("2088{digits}")
}

/// The id in the WeChat app `app_id` of the payer who is `id` in another WeChat app.
pub(crate) fn in_app(id: &str, app_id: &str) -> String {
    let suffix = app_id.trim_start_matches("wx");
    match id.get(..id.len().saturating_sub(suffix.len())).filter(|person| is_issued(person)) {
        Some(person) => format!("{person}{suffix}"),
        None => open_id(app_id, id),
    }
}
