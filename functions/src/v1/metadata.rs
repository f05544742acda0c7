//! Metadata: the caller's own keys and values on an object.

use std::collections::BTreeMap;

use super::error::ApiError;
use super::params::Params;

const MAX_KEYS: usize = 50;
const MAX_KEY_CHARS: usize = 40;
const MAX_VALUE_CHARS: usize = 500;

pub(super) type Metadata = BTreeMap<String, String>;

/// Applies the `metadata` of `params` to `metadata`. An empty value removes its key, and an empty
/// `metadata` removes them all.
pub(super) fn merge(mut metadata: Metadata, params: &Params<'_>) -> Result<Metadata, ApiError> {
    if params.is_emptied("metadata") {
        metadata.clear();
    }
    let given = params.object("metadata")?;
    for key in given.names() {
        if !(1..=MAX_KEY_CHARS).contains(&key.chars().count()) || key.contains(['[', ']']) {
            let problem =
                format!("must have a key of 1 to {MAX_KEY_CHARS} characters, without brackets");
            return Err(given.invalid(key, problem));
        }
        match given.text(key, MAX_VALUE_CHARS)? {
            Some(value) => metadata.insert(key.to_owned(), value),
            None => metadata.remove(key),
        };
    }
    if metadata.len() > MAX_KEYS {
        return Err(params.invalid("metadata", format!("must have at most {MAX_KEYS} keys")));
    }
    Ok(metadata)
}

pub(super) fn read(params: &Params<'_>) -> Result<Metadata, ApiError> {
    merge(Metadata::new(), params)
}
