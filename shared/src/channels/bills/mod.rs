//! Reading trade bills, as downloaded or as a spreadsheet saved them. Each channel's folder supplies
//! its own columns as a `BillFormat`.
//!
//! A bill is checked to its last line before any of it is used. Its rows wait in a temporary file.

pub(super) mod cells;
mod download;
mod format;
mod line;
mod parts;
mod source;
mod summary;
mod table;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use serde::{Deserialize, Serialize};

pub(super) use self::download::Download;
pub(crate) use self::download::{BillAvailability, FetchError};
pub(super) use self::format::{ArchiveLayout, BillFormat, SummaryLayout};
pub(super) use self::line::{Header, Line, TRADE_NUMBER};
pub(super) use self::summary::{Summary, Sums};
use crate::model::{ChannelId, is_default};
use crate::money::Fen;
use crate::time::Day;

/// With [`MAX_NUMBER_BYTES`], keeps a page within one request and one item.
pub const PAGE_ROWS: usize = 1_000;
pub const MAX_PAGES: u32 = 5_000;
const MAX_NUMBER_BYTES: usize = 64;
const MAX_MERCHANT_NUMBERS: usize = 10;

/// A whole bill, whose rows agree with its summary.
pub struct Bill {
    pub channel: ChannelId,
    /// The SHA-1 of the unpacked file, in hex. For several files, the SHA-1 of their SHA-1s joined.
    pub sha1: String,
    pub row_count: usize,
    /// The merchants that its rows name, or the first few of them.
    pub merchant_numbers: BTreeSet<String>,
    /// How many rows may be of each day. One dated `3/1/2025` counts for two.
    days: BTreeMap<Day, usize>,
    rows: File,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Row {
    pub(crate) kind: RowKind,
    /// The merchant's number for the refund, or else for the payment.
    pub(crate) number: String,
    pub(crate) amount: Fen,
    /// Charged on a payment, and returned on anything else.
    pub(crate) fee: Fen,
    /// A refund that had not gone through when the day ended.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) failed: bool,
    /// A refund that was still under way when the day ended.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) pending: bool,
    /// The refunded payment's number, where the refund's own does not start with it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) trade: Option<String>,
    /// An earlier row has the same kind and number.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) repeated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum RowKind {
    Payment,
    Refund,
    /// A whole payment going back without a refund number.
    Reversal,
}

/// Why a file cannot be used, in words for whoever supplied it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BillError(pub(crate) String);

impl BillError {
    /// Adds which of a zip's files the error is in, if the zip has several.
    fn in_file(self, number: usize, count: usize) -> BillError {
        if count == 1 {
            self
        } else {
            BillError(format!("detail file {number} of {count}: {self}"))
        }
    }
}

impl From<io::Error> for BillError {
    fn from(error: io::Error) -> BillError {
        BillError(format!("the file cannot be read: {error}"))
    }
}

impl RowKind {
    /// A small hash of a row, for sets of millions of rows. It is stable only within one process.
    pub(crate) fn fingerprint(self, number: &str) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self, number).hash(&mut hasher);
        hasher.finish()
    }
}

impl Row {
    /// Whether a real bill could contain this row.
    pub fn is_plausible(&self) -> bool {
        is_number(&self.number)
            && self.trade.as_deref().is_none_or(is_number)
            && self.amount.max(self.fee).payable().is_ok()
    }
}

fn is_number(text: &str) -> bool {
    (1..=MAX_NUMBER_BYTES).contains(&text.len()) && !text.contains(char::is_control)
}

impl Bill {
    /// With `only`, the rows of any other merchant number are left out.
    pub(super) fn read_as(
        file: File,
        formats: format::Formats<'_>,
        only: Option<&str>,
    ) -> Result<Bill, BillError> {
        let mut spool = BufWriter::new(tempfile::tempfile()?);
        let (mut seen, mut days, mut row_count) = (HashSet::new(), BTreeMap::new(), 0);
        let mut merchant_numbers = BTreeSet::new();
        let parts = source::with_lines(file, formats, |lines| {
            table::read(lines, formats, |mut row, time, merchant| {
                if only.is_some() && merchant != only {
                    return Ok(());
                }
                // A number that a spreadsheet has rewritten names nobody.
                let is_whole = |number: &&str| {
                    is_number(number) && number.bytes().all(|it| it.is_ascii_digit())
                };
                if merchant_numbers.len() < MAX_MERCHANT_NUMBERS {
                    merchant_numbers.extend(merchant.filter(is_whole).map(str::to_owned));
                }
                row_count += 1;
                if row_count > PAGE_ROWS * MAX_PAGES as usize {
                    return Err(BillError(format!("a bill may have {} rows", row_count - 1)));
                }
                for day in cells::days(time) {
                    *days.entry(day).or_default() += 1;
                }
                row.repeated = !seen.insert(row.kind.fingerprint(&row.number));
                serde_json::to_writer(&mut spool, &row).map_err(io::Error::from)?;
                Ok(spool.write_all(b"\n")?)
            })
        })?;
        let (channel, sha1) = parts::join(&parts, formats)?;
        let mut rows = spool.into_inner().map_err(io::IntoInnerError::into_error)?;
        rows.rewind()?;
        Ok(Bill { channel, sha1, row_count, merchant_numbers, days, rows })
    }

    /// The day that most rows are dated, which must be `named` if one is.
    pub fn day(&self, named: Option<Day>) -> Result<Day, BillError> {
        let most = self.days.iter().filter(|(_, rows)| **rows * 2 > self.row_count);
        let most: Vec<Day> = most.map(|(day, _)| *day).collect();
        let problem = match (named, most.as_slice()) {
            (Some(day), _) if most.contains(&day) || self.days.is_empty() => return Ok(day),
            (None, [day]) => return Ok(*day),
            (Some(day), [other, ..]) => format!("this is the bill of {other}, not of {day}"),
            (None, [one, other, ..]) => {
                format!("its dates may mean {one} or {other}: name the day")
            }
            (_, []) if self.days.is_empty() => "it has no date to go by: name the day".into(),
            (_, []) => "it covers several days: download one day's bill".into(),
        };
        Err(BillError(problem))
    }

    pub fn page_count(&self) -> u32 {
        self.row_count.div_ceil(PAGE_ROWS).try_into().unwrap_or(MAX_PAGES)
    }

    /// The pages from `first` on, each with its number.
    pub fn pages(self, first: u32) -> impl Iterator<Item = Result<(u32, Vec<Row>), BillError>> {
        let numbers = first..self.page_count();
        let mut lines = BufReader::new(self.rows).lines().skip(first as usize * PAGE_ROWS);
        numbers.map(move |number| {
            let rows = lines.by_ref().take(PAGE_ROWS);
            let rows = rows.map(|line| Ok(serde_json::from_str(&line?)?));
            Ok((number, rows.collect::<io::Result<_>>()?))
        })
    }
}
