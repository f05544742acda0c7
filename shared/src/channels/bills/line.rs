//! A bill's header, and the lines under it, whose cells are found by their columns' names.

use super::cells::{self, bare};
use super::{Row, RowKind, is_number};
use crate::model::{RefundNo, TradeNo};
use crate::money::Fen;

/// Every format has this column, so it identifies a header and the file's encoding.
pub(in crate::channels) const TRADE_NUMBER: &str = "商户订单号";
const TITLE: &[&str] = &["商品名称"];

pub(in crate::channels) struct Header {
    names: Vec<String>,
}

/// A line under a header.
pub(in crate::channels) struct Line<'a> {
    header: &'a Header,
    cells: &'a [&'a str],
    /// How many cells the commas in the merchant's own text have added.
    extra_cells: usize,
}

impl Header {
    pub(super) fn read(cells: &[&str]) -> Header {
        let name = |cell: &&str| bare(cell).split(['(', '（']).next().unwrap_or("").trim().into();
        let mut names: Vec<String> = cells.iter().map(name).collect();
        names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
        Header { names }
    }

    pub(in crate::channels) fn has(&self, name: &str) -> bool {
        self.column(&[name]).is_some()
    }

    /// The first of `names` that the header has. Older accounts have the later ones.
    fn column(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.names.iter().position(|it| it == name))
    }

    /// `align` is the format's way to read a line that has more cells than the header.
    pub(super) fn line<'a>(
        &'a self,
        cells: &'a [&'a str],
        align: fn(Vec<Line<'a>>) -> Option<Line<'a>>,
    ) -> Line<'a> {
        let line = |extra_cells| Line { header: self, cells, extra_cells };
        match cells.len().saturating_sub(self.names.len()) {
            0 => line(0),
            most => align((0..=most).map(line).collect()).unwrap_or(line(0)),
        }
    }
}

impl<'a> Line<'a> {
    pub(in crate::channels) fn require_column(&self, name: &str) -> Result<(), String> {
        if self.header.has(name) { Ok(()) } else { Err(missing(name)) }
    }

    pub(in crate::channels) fn row(
        &self,
        kind: RowKind,
        number: &str,
        amount: Fen,
        fee: &str,
    ) -> Result<Row, String> {
        self.keeps_digits(number)?;
        let implied = RefundNo::parse(self.text(&[number])).map(|refund| refund.trade());
        let trade = TradeNo::parse(self.text(&[TRADE_NUMBER]))
            .filter(|trade| kind == RowKind::Refund && Some(trade) != implied.as_ref());
        Ok(Row {
            trade: trade.map(|trade| trade.to_string()),
            pending: false,
            kind,
            number: self
                .parse(&[number], "a number", |it| Some(bare(it)).filter(|it| is_number(it)))?
                .into(),
            amount,
            fee: self.parse(&[fee], "an amount in yuan", |it| cells::fee(it)?.payable().ok())?,
            failed: false,
            repeated: false,
        })
    }

    pub(in crate::channels) fn keeps_digits(&self, name: &str) -> Result<(), String> {
        match self.cell(&[name]).filter(|cell| cells::has_lost_digits(cell)) {
            Some(cell) => Err(format!(
                "{name} is {:.40}: a spreadsheet took it for a number, and its last digits are \
                 lost; give the file as it was downloaded",
                bare(cell)
            )),
            None => Ok(()),
        }
    }

    pub(in crate::channels) fn amount(&self, names: &[&str]) -> Result<Fen, String> {
        self.parse(names, "an amount in yuan", |cell| cells::amount(cell)?.payable().ok())
    }

    fn parse<T>(
        &self,
        names: &[&str],
        what: &str,
        parse: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T, String> {
        let name = names.iter().find(|name| self.header.column(&[name]).is_some());
        let name = name.ok_or_else(|| missing(&names.join(" or ")))?;
        let cell = self.cell(&[name]).ok_or_else(|| format!("the row ends before {name}"))?;
        parse(cell).ok_or_else(|| format!("{name} is \"{:.70}\", which is not {what}", bare(cell)))
    }

    pub(in crate::channels) fn is_date(&self, name: &str) -> bool {
        !cells::days(self.text(&[name])).is_empty()
    }

    pub(in crate::channels) fn text(&self, names: &[&str]) -> &'a str {
        bare(self.cell(names).unwrap_or_default())
    }

    fn cell(&self, names: &[&str]) -> Option<&'a str> {
        let column = self.header.column(names)?;
        let is_moved =
            self.extra_cells > 0 && self.header.column(TITLE).is_some_and(|it| it < column);
        self.cells.get(if is_moved { column + self.extra_cells } else { column }).copied()
    }
}

fn missing(name: &str) -> String {
    format!("the header has no column {name}")
}
