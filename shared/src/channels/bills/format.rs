//! What a channel's folder must say about its trade bill for this module to read it.

use super::Row;
use super::line::{Header, Line};
use super::summary::{Summary, Sums};
use crate::model::ChannelId;

pub(in crate::channels) struct BillFormat {
    pub(in crate::channels) channel: ChannelId,
    /// For error messages.
    pub(in crate::channels) channel_name: &'static str,
    /// A header that has all of these columns is this channel's.
    pub(in crate::channels) identifying_columns: &'static [&'static str],
    /// Refuses a kind of bill that does not list both payments and refunds.
    pub(in crate::channels) check_header: fn(&Header) -> Result<(), String>,
    pub(in crate::channels) time_column: &'static str,
    /// Unescaped commas in a title add cells to its line. Given the readings with 0, 1, 2 and more
    /// extra cells, this picks the one whose later columns look right.
    pub(in crate::channels) align: for<'a> fn(Vec<Line<'a>>) -> Option<Line<'a>>,
    /// Also adds the row to the sums, in the way that the bill's own summary counts it.
    pub(in crate::channels) read_row: fn(&Line<'_>, &mut Sums) -> Result<Row, String>,
    /// Whose row it is, if the bill says. The text is the digits of the scope above the header.
    pub(in crate::channels) merchant_number: for<'a> fn(&Line<'a>, &'a str) -> Option<&'a str>,
    pub(in crate::channels) summary: SummaryLayout,
    /// `None` if a bill is always one file.
    pub(in crate::channels) archive: Option<ArchiveLayout>,
}

/// How a bill states its own totals.
pub(in crate::channels) enum SummaryLayout {
    /// A second header and one row. A list gives a column's names, the newest first.
    Table { rows: &'static str, paid: &'static [&'static str], refunded: &'static [&'static str] },
    /// Lines that start with `#`. The function is given each of them.
    Comments(fn(&str, &mut Summary)),
}

/// A bill that comes as a zip of detail files and a summary file.
pub(in crate::channels) struct ArchiveLayout {
    /// These label the lines above the header that give the account and the dates.
    pub(in crate::channels) scope_labels: &'static [&'static str],
    /// Any of these words identifies the summary file.
    pub(in crate::channels) summary_file_words: &'static [&'static str],
    /// The error for someone who supplies only the summary file.
    pub(in crate::channels) summary_file_error: &'static str,
}

/// The formats that a file may be in.
pub(super) type Formats<'a> = &'a [&'static BillFormat];

/// For example, "WeChat Pay's or Alipay's".
pub(super) fn owners(formats: impl IntoIterator<Item = &'static BillFormat>) -> String {
    let names = formats.into_iter().map(|format| format!("{}'s", format.channel_name));
    names.collect::<Vec<_>>().join(" or ")
}
