//! Formats fields of the gateway's responses for a terminal. A missing field is shown as empty.

use feiqian_shared::money::Fen;
use serde_json::Value;

pub(super) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => printable(text),
        other => other.to_string(),
    }
}

/// Replaces control characters, because the text comes from callers and channels and a terminal
/// would interpret them.
pub(super) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Fees net of refunds can be negative.
pub(super) fn yuan(fen: &Value) -> String {
    let Some(fen) = fen.as_i64() else { return String::new() };
    format!("{}{}", if fen < 0 { "-" } else { "" }, Fen::new(fen.unsigned_abs()).yuan())
}
