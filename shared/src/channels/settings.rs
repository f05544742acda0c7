//! Checks on an account's settings that the channels have in common.

use crate::signing::rsa::KeyError;
use crate::world::check_base_url;

/// A setting that cannot be used, by its name within its account.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{setting}: {problem}")]
pub struct AccountError {
    pub setting: &'static str,
    pub problem: String,
}

pub(super) fn fault(setting: &'static str, problem: impl ToString) -> AccountError {
    AccountError { setting, problem: problem.to_string() }
}

pub(super) fn require(
    holds: bool,
    setting: &'static str,
    problem: &str,
) -> Result<(), AccountError> {
    if holds { Ok(()) } else { Err(fault(setting, problem)) }
}

/// Adds the setting's name to a key's error.
pub(super) fn key<T>(setting: &'static str, key: Result<T, KeyError>) -> Result<T, AccountError> {
    key.map_err(|error| fault(setting, error))
}

/// Whether the text is one to `max_len` characters, all of one class.
pub(super) fn is_made_of(text: &str, class: fn(&u8) -> bool, max_len: usize) -> bool {
    (1..=max_len).contains(&text.len()) && text.as_bytes().iter().all(class)
}

/// The `base_url` setting, ready for a path to be appended.
pub(super) fn base_url(setting: Option<&str>) -> Result<Option<String>, AccountError> {
    host_url("base_url", setting)
}

/// Checks any setting that replaces a channel's host.
pub(super) fn host_url(
    setting: &'static str,
    text: Option<&str>,
) -> Result<Option<String>, AccountError> {
    let Some(text) = text else { return Ok(None) };
    let url = check_base_url(text).map_err(|problem| fault(setting, problem))?;
    Ok(Some(url.as_str().trim_end_matches('/').to_owned()))
}
