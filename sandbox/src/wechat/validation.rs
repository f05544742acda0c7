//! The values that WeChat Pay refuses in any field, on v2 and v3.

use serde_json::Value;

use crate::wire::fields::Invalid;

/// Refuses nulls and 4-byte characters. The JSON parser's depth limit bounds the recursion.
pub(super) fn check_values(path: &str, value: &Value) -> Result<(), Invalid> {
    match value {
        Value::Null => Err(Invalid::new(path, "must be left out rather than null")),
        Value::String(text) if text.chars().any(|each| each.len_utf8() > 3) => {
            Err(Invalid::new(path, "must not contain emoji or other 4-byte characters"))
        }
        Value::Array(items) => items.iter().try_for_each(|item| check_values(path, item)),
        Value::Object(fields) => fields.iter().try_for_each(|(name, value)| {
            check_values(format!("{path}.{name}").trim_start_matches('.'), value)
        }),
        _ => Ok(()),
    }
}
