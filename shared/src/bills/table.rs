//! Going through a bill's lines: the header, the rows, and the summary that they must add up to.

use super::cells::{self, bare};
use super::layout::{Header, Sums, TRADE_NUMBER};
use super::source::Lines;
use super::{BillError, Row};
use crate::model::ChannelId;
use crate::money::Fen;

const SEPARATORS: [char; 4] = [',', ';', '|', '\t'];
/// A line with fewer filled cells is a blank or a note. Were it a row, the summary would tell.
const MIN_CELLS: usize = 3;
const MAX_SCOPE_DIGITS: usize = 64;
const WECHAT_SUMMARY: &str = "总交易单数";

/// One file of a bill, read to its end.
pub(super) struct Part {
    pub(super) channel: ChannelId,
    /// The digits of the account and the dates that Alipay writes above the header.
    pub(super) scope: String,
    pub(super) sums: Sums,
    pub(super) summary: Summary,
}

/// What the bill says of itself.
#[derive(Default)]
pub(super) struct Summary {
    rows: Option<u64>,
    paid: Option<Fen>,
    refunded: Option<Fen>,
}

/// Hands each row and its time to `take`.
pub(super) fn read(
    lines: &mut Lines,
    mut take: impl FnMut(Row, &str) -> Result<(), BillError>,
) -> Result<Part, BillError> {
    let (header, separator, scope) = find_header(lines)?;
    let (mut sums, mut summary) = (Sums::default(), Summary::default());
    let mut summary_names: Option<Vec<String>> = None;
    loop {
        let number = lines.number + 1;
        let Some(line) = lines.next()? else { break };
        let cells = cells::split(line, separator);
        let mut filled = cells.iter().map(|cell| bare(cell)).filter(|cell| !cell.is_empty());
        let first = filled.next().unwrap_or_default();
        if first.starts_with('#') {
            summary.read_alipay(first);
        } else if filled.nth(MIN_CELLS - 2).is_none() {
            continue;
        } else if let Some(names) = summary_names.take() {
            summary = Summary::of_wechat(&names, &cells);
        } else {
            match header.line(&cells).read(&mut sums) {
                Ok((row, time)) => take(row, time)?,
                Err(_) if cells.iter().any(|cell| bare(cell) == WECHAT_SUMMARY) => {
                    summary_names = Some(cells.iter().map(|cell| bare(cell).to_owned()).collect());
                }
                // Printed pages each repeat it.
                Err(_) if is_header(&cells) => {}
                Err(problem) => return Err(at(number, &problem)),
            }
        }
    }
    Ok(Part { channel: header.channel, scope, sums, summary })
}

fn find_header(lines: &mut Lines) -> Result<(Header, char, String), BillError> {
    let mut scope = String::new();
    while let Some(line) = lines.next()? {
        if line.contains("#账号") || line.contains("#起始日期") {
            scope.extend(
                line.chars()
                    .filter(char::is_ascii_digit)
                    .take(MAX_SCOPE_DIGITS.saturating_sub(scope.len())),
            );
        }
        let split = SEPARATORS.into_iter().map(|it| (cells::split(line, it), it));
        let header = split.filter(|(cells, _)| is_header(cells)).max_by_key(|it| it.0.len());
        if let Some((header, separator)) = header.map(|(cells, it)| (Header::read(&cells), it)) {
            return Ok((header.map_err(|why| at(lines.number, &why))?, separator, scope));
        }
    }
    Err(BillError(format!("no header has a column {TRADE_NUMBER}")))
}

fn is_header(cells: &[&str]) -> bool {
    cells.len() >= MIN_CELLS && cells.iter().any(|cell| bare(cell) == TRADE_NUMBER)
}

fn at(line_number: usize, problem: &str) -> BillError {
    BillError(format!("line {line_number}: {problem}"))
}

impl Summary {
    fn of_wechat(names: &[String], cells: &[&str]) -> Summary {
        let cell = |wanted: &[&str]| {
            let column = wanted.iter().find_map(|name| names.iter().position(|it| it == name))?;
            cells.get(column).copied()
        };
        Summary {
            rows: cell(&[WECHAT_SUMMARY]).and_then(cells::count),
            paid: cell(&["订单总金额", "总交易额", "应结订单总金额"]).and_then(cells::amount),
            refunded: cell(&["申请退款总金额", "总退款金额", "退款总金额"]).and_then(cells::amount),
        }
    }

    /// `#交易合计：1笔，商家实收共50.00元，…`, and the same for refunds.
    fn read_alipay(&mut self, line: &str) {
        let (total, rest) = match (line.strip_prefix("#交易合计"), line.strip_prefix("#退款合计"))
        {
            (Some(rest), _) => (&mut self.paid, rest),
            (_, Some(rest)) => (&mut self.refunded, rest),
            _ => return,
        };
        let between = |start, end| Some(rest.split_once(start)?.1.split_once(end)?.0);
        *total = between('共', '元').and_then(cells::amount);
        let rows = between('：', '笔').and_then(cells::count).unwrap_or_default();
        self.rows = Some(self.rows.unwrap_or_default().saturating_add(rows));
    }

    pub(super) fn check(&self, sums: &Sums) -> Result<(), BillError> {
        let Summary { rows: Some(rows), paid: Some(paid), refunded: Some(refunded) } = *self else {
            let problem = "the summary at its end is missing or unreadable: it may be cut short";
            return Err(BillError(problem.into()));
        };
        let words = |rows: u64, paid: Fen, refunded: Fen| {
            format!("{rows} rows, {} paid and {} refunded", paid.yuan(), refunded.yuan())
        };
        let said = words(rows, paid, refunded);
        let found = words(sums.rows, sums.paid, sums.refunded);
        if said == found {
            return Ok(());
        }
        Err(BillError(format!("its summary says {said}, but it has {found}: rows were changed")))
    }
}
