//! A line's cells, and the numbers, amounts and dates in them, in the spellings of spreadsheets.

use chrono::NaiveDate;

use crate::money::Fen;
use crate::time::Day;

/// How many digits of a number a spreadsheet keeps.
const SPREADSHEET_DIGITS: usize = 15;
/// Our trade and refund numbers have at least this many digits.
const LONG_NUMBER_DIGITS: usize = 24;
/// WeChat writes fees with five decimals.
const DECIMALS: usize = 5;
const UNITS_PER_FEN: u64 = 1_000;

/// Splits a line into cells. This is hand-written because neither channel escapes quotes or commas,
/// which a CSV parser would misread. A quote that is never closed is plain text.
pub(super) fn split(line: &str, separator: char) -> Vec<&str> {
    let mut cells = Vec::new();
    let mut rest = Some(line);
    while let Some(text) = rest {
        let plain = || text.split_once(separator).map_or((text, None), |(it, on)| (it, Some(on)));
        let (cell, after) = quoted(text, separator).unwrap_or_else(plain);
        cells.push(cell);
        rest = after;
    }
    cells
}

fn quoted(text: &str, separator: char) -> Option<(&str, Option<&str>)> {
    let inner = text.trim_start_matches(' ').strip_prefix('"')?;
    let mut quotes = inner.match_indices('"');
    while let Some((index, _)) = quotes.next() {
        let (cell, after) = (inner.get(..index)?, inner.get(index + 1..)?);
        if after.starts_with('"') {
            quotes.next();
            continue;
        }
        let after = after.trim_start_matches(' ');
        let rest = if after.is_empty() { None } else { Some(after.strip_prefix(separator)?) };
        return Some((cell, rest));
    }
    None
}

/// The cell without the backticks, quotes and equals signs that stop a spreadsheet from reading it
/// as a number.
pub(super) fn bare(cell: &str) -> &str {
    let is_mark = |it| matches!(it, '`' | '\'' | '"' | '=' | '\u{200b}' | '\u{feff}');
    cell.trim_matches(|letter: char| letter.is_whitespace() || is_mark(letter))
}

/// Whether it is `1.23457E+27`, or a long number rounded and filled with zeros.
pub(super) fn has_lost_digits(cell: &str) -> bool {
    let text = bare(cell);
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    if let Some((mantissa, exponent)) = text.split_once("E+").or_else(|| text.split_once("e+")) {
        return is_digits(&mantissa.replace(['.', ','], "")) && is_digits(exponent);
    }
    let is_marked = cell.len() != text.len();
    !is_marked
        && text.len() >= LONG_NUMBER_DIGITS
        && is_digits(text)
        && text.trim_end_matches('0').len() <= SPREADSHEET_DIGITS
}

/// The size of an amount in yuan. Its sign is left out: a row's kind says which way it went.
pub(in crate::channels) fn amount(cell: &str) -> Option<Fen> {
    let units = units(cell)?;
    units.is_multiple_of(UNITS_PER_FEN).then(|| Fen::new(units / UNITS_PER_FEN))
}

/// A fee in yuan, rounded to the fen. An empty cell is zero.
pub(super) fn fee(cell: &str) -> Option<Fen> {
    let units = if bare(cell).is_empty() { 0 } else { units(cell)? };
    Some(Fen::new(units.checked_add(UNITS_PER_FEN / 2)? / UNITS_PER_FEN))
}

/// A whole number, which a spreadsheet may have written as `20.0`.
pub(in crate::channels) fn count(cell: &str) -> Option<u64> {
    amount(cell).map(Fen::get).filter(|fen| fen.is_multiple_of(100)).map(|fen| fen / 100)
}

fn units(cell: &str) -> Option<u64> {
    let is_trim = |letter: char| "+-−()¥￥元".contains(letter) || letter.is_whitespace();
    let text = bare(cell).trim_matches(is_trim);
    let (text, exponent) = text.split_once(['E', 'e']).unwrap_or((text, "0"));
    let places = (DECIMALS + 1).checked_add_signed(exponent.parse::<i8>().ok()?.into())?;
    let (whole, decimals) = match text.rfind(['.', ',']) {
        // No amount has three decimals, so this comma separates thousands.
        Some(at) if text.get(at..)?.starts_with(',') && text.len() - at == 4 => (text, ""),
        Some(at) => (text.get(..at)?, text.get(at + 1..)?),
        None => (text, ""),
    };
    let mut groups = whole.split([',', '.', '\'', '’', ' ', '\u{a0}', '\u{202f}']);
    let first = groups.next().filter(|first| !first.is_empty() || !decimals.is_empty())?;
    if groups.clone().any(|group| group.len() != 3) {
        return None;
    }
    let padded = decimals.chars().chain(std::iter::repeat('0')).take(places);
    let mut digits = first.chars().chain(groups.flat_map(str::chars)).chain(padded);
    let tenths = digits.try_fold(0_u64, |sum, digit| {
        sum.checked_mul(10)?.checked_add(digit.to_digit(10)?.into())
    })?;
    // Rounding removes the noise of a spreadsheet's floating point.
    decimals.bytes().all(|it| it.is_ascii_digit()).then_some(tenths.checked_add(5)? / 10)
}

/// The days that a date, with or without a time, can mean: two for `3/1/2025`, none if unreadable.
pub(super) fn days(cell: &str) -> Vec<Day> {
    let text = bare(cell);
    let parts = text.split(|letter: char| !letter.is_ascii_digit()).filter(|it| !it.is_empty());
    let parts: Vec<&str> = parts.take(3).collect();
    let day = |year: &str, month: &str, day: &str| {
        let century = if year.len() == 2 { "20" } else { "" };
        Day::parse(&format!("{century}{year}-{month}-{day}"))
    };
    let mut days: Vec<Day> = match *parts.as_slice() {
        // Days since the end of 1899.
        [serial, ..] if serial.len() == 5 => serial_day(serial).into_iter().collect(),
        _ if text.contains(|letter: char| letter.is_ascii_lowercase()) => Vec::new(),
        [year, month, date] if year.len() == 4 => day(year, month, date).into_iter().collect(),
        [first, second, third] => {
            let year_first = day(first, second, third).filter(|_| third.len() <= 2);
            [day(third, first, second), day(third, second, first), year_first]
                .into_iter()
                .flatten()
                .collect()
        }
        _ => Vec::new(),
    };
    days.sort();
    days.dedup();
    days
}

fn serial_day(serial: &str) -> Option<Day> {
    let epoch = NaiveDate::from_ymd_opt(1899, 12, 30)?;
    Day::parse(&epoch.checked_add_days(chrono::Days::new(serial.parse().ok()?))?.to_string())
}
