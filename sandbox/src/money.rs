//! Amounts in yuan as the channels write them, and the channels' fee.
//!
//! Written here, not taken from `feiqian-shared`, so that the sandbox checks the clients' amounts
//! independently.

use crate::wire::fields::is_digits;

/// 100 million yuan, the most that one trade can be for.
pub(crate) const MAX_FEN: i64 = 10_000_000_000;

pub(crate) fn yuan(fen: i64) -> String {
    let sign = if fen < 0 { "-" } else { "" };
    format!("{sign}{}.{:02}", fen.unsigned_abs() / 100, fen.unsigned_abs() % 100)
}

/// Reads a positive amount with at most two decimals.
pub(crate) fn parse_yuan(text: &str) -> Option<i64> {
    let (whole, decimals) = text.split_once('.').unwrap_or((text, "0"));
    if !is_digits(whole) || !is_digits(decimals) || decimals.len() > 2 {
        return None;
    }
    format!("{whole}{decimals:0<2}").parse().ok().filter(|fen| (1..=MAX_FEN).contains(fen))
}

/// The channels' fee: 0.6 %, to the nearest fen.
pub(crate) fn fee(fen: i64) -> i64 {
    (fen * 6 + 500) / 1000
}
