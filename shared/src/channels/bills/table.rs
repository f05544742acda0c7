//! Going through a bill's lines: the header, the rows, and the summary that they must add up to.

use super::cells::{self, bare};
use super::format::{BillFormat, Formats, SummaryLayout, owners};
use super::line::{Header, TRADE_NUMBER};
use super::source::Lines;
use super::summary::{Summary, Sums};
use super::{BillError, Row};

const SEPARATORS: [char; 4] = [',', ';', '|', '\t'];
/// A line with fewer filled cells is a blank or a note. If it was a row after all, the summary
/// check fails.
const MIN_CELLS: usize = 3;
const MAX_SCOPE_DIGITS: usize = 64;

/// One file of a bill, read to its end.
pub(super) struct Part {
    pub(super) format: &'static BillFormat,
    /// The digits of the account and the dates, if the format writes those above the header.
    pub(super) scope: String,
    pub(super) sums: Sums,
    pub(super) summary: Summary,
}

/// Hands each row to `take`, with its time and, if the bill names it, its merchant's number.
pub(super) fn read(
    lines: &mut Lines,
    formats: Formats<'_>,
    mut take: impl FnMut(Row, &str, Option<&str>) -> Result<(), BillError>,
) -> Result<Part, BillError> {
    let (header, separator, scope) = find_header(lines, formats)?;
    let format = identify(&header, formats).map_err(|why| at(lines.number, &why))?;
    let (mut sums, mut summary) = (Sums::default(), Summary::default());
    let mut summary_names: Option<Vec<String>> = None;
    loop {
        let number = lines.number + 1;
        let Some(line) = lines.next()? else { break };
        let cells = cells::split(line, separator);
        let mut filled = cells.iter().map(|cell| bare(cell)).filter(|cell| !cell.is_empty());
        let first = filled.next().unwrap_or_default();
        if first.starts_with('#') {
            if let SummaryLayout::Comments(read_comment) = format.summary {
                read_comment(first, &mut summary);
            }
        } else if filled.nth(MIN_CELLS - 2).is_none() {
            continue;
        } else if let Some(names) = summary_names.take() {
            summary = read_summary_row(format, &names, &cells);
        } else {
            let line = header.line(&cells, format.align);
            match (format.read_row)(&line, &mut sums) {
                Ok(row) => {
                    let number = (format.merchant_number)(&line, &scope);
                    take(row, line.text(&[format.time_column]), number)?;
                }
                Err(_) if is_summary_header(format, &cells) => {
                    summary_names = Some(cells.iter().map(|cell| bare(cell).to_owned()).collect());
                }
                // A bill that was paginated repeats its header on each page.
                Err(_) if is_header(&cells) => {}
                Err(problem) => return Err(at(number, &problem)),
            }
        }
    }
    Ok(Part { format, scope, sums, summary })
}

/// Gives the header, the separator of its cells, and the scope that was written above it.
fn find_header(
    lines: &mut Lines,
    formats: Formats<'_>,
) -> Result<(Header, char, String), BillError> {
    let archives = formats.iter().filter_map(|format| format.archive.as_ref());
    let scope_labels = archives.flat_map(|archive| archive.scope_labels);
    let mut scope = String::new();
    while let Some(line) = lines.next()? {
        if scope_labels.clone().any(|label| line.contains(label)) {
            scope.extend(
                line.chars()
                    .filter(char::is_ascii_digit)
                    .take(MAX_SCOPE_DIGITS.saturating_sub(scope.len())),
            );
        }
        let split = SEPARATORS.into_iter().map(|it| (cells::split(line, it), it));
        let header = split.filter(|(cells, _)| is_header(cells)).max_by_key(|it| it.0.len());
        if let Some((cells, separator)) = header {
            return Ok((Header::read(&cells), separator, scope));
        }
    }
    Err(BillError(format!("no header has a column {TRADE_NUMBER}")))
}

fn identify(header: &Header, formats: Formats<'_>) -> Result<&'static BillFormat, String> {
    let fits = |format: &&BillFormat| format.identifying_columns.iter().all(|it| header.has(it));
    let known = formats.iter().copied();
    let format = known.clone().find(fits);
    let format =
        format.ok_or_else(|| format!("this is not the header of {} trade bill", owners(known)))?;
    (format.check_header)(header).map(|()| format)
}

fn is_summary_header(format: &BillFormat, cells: &[&str]) -> bool {
    match format.summary {
        SummaryLayout::Table { rows, .. } => cells.iter().any(|cell| bare(cell) == rows),
        SummaryLayout::Comments(_) => false,
    }
}

fn read_summary_row(format: &BillFormat, names: &[String], cells: &[&str]) -> Summary {
    let SummaryLayout::Table { rows, paid, refunded } = format.summary else {
        return Summary::default();
    };
    let cell = |wanted: &[&str]| {
        let column = wanted.iter().find_map(|name| names.iter().position(|it| it == name))?;
        cells.get(column).copied()
    };
    Summary {
        rows: cell(&[rows]).and_then(cells::count),
        paid: cell(paid).and_then(cells::amount),
        refunded: cell(refunded).and_then(cells::amount),
    }
}

fn is_header(cells: &[&str]) -> bool {
    cells.len() >= MIN_CELLS && cells.iter().any(|cell| bare(cell) == TRADE_NUMBER)
}

fn at(line_number: usize, problem: &str) -> BillError {
    BillError(format!("line {line_number}: {problem}"))
}
