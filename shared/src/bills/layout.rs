//! Each channel's columns, found by their names, and what its rows and summary mean.

use super::cells::{self, bare};
use super::{Row, RowKind, is_number};
use crate::model::ChannelId;
use crate::model::{RefundNo, TradeNo};
use crate::money::Fen;

/// The one column that both channels name alike.
pub(super) const TRADE_NUMBER: &str = "商户订单号";
const TITLE: &[&str] = &["商品名称"];

/// What a bill's rows add up to, in the terms of its own summary.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sums {
    pub(super) rows: u64,
    pub(super) paid: Fen,
    pub(super) refunded: Fen,
}

pub(super) struct Header {
    pub(super) channel: ChannelId,
    names: Vec<String>,
}

/// A line under a header.
pub(super) struct Line<'a> {
    header: &'a Header,
    cells: &'a [&'a str],
    /// How many cells the commas in the merchant's own text have added.
    spill: usize,
}

impl Header {
    pub(super) fn read(cells: &[&str]) -> Result<Header, String> {
        let name = |cell: &&str| bare(cell).split(['(', '（']).next().unwrap_or("").trim().into();
        let mut names: Vec<String> = cells.iter().map(name).collect();
        names.truncate(names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
        let has = |name: &str| names.iter().any(|it| it == name);
        let channel = if has("业务类型") && has("支付宝交易号") {
            ChannelId::Alipay
        } else if !has("交易状态") || !has("微信订单号") {
            return Err("this is not the header of WeChat Pay's or Alipay's trade bill".into());
        } else if has("商户退款单号") && !has("退款申请时间") {
            ChannelId::Wechat
        } else {
            return Err("this bill has only payments or only refunds: download type ALL".into());
        };
        Ok(Header { channel, names })
    }

    /// The first of `names` that the header has. Older accounts have the later ones.
    fn column(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.names.iter().position(|it| it == name))
    }

    pub(super) fn line<'a>(&'a self, cells: &'a [&'a str]) -> Line<'a> {
        let spills = 0..=cells.len().saturating_sub(self.names.len());
        let mut lines = spills.map(|spill| Line { header: self, cells, spill });
        let lined_up = match self.channel {
            _ if cells.len() <= self.names.len() => None,
            ChannelId::Wechat => lines.rfind(|it| it.text(&["费率"]).ends_with('%')),
            _ => lines.find(|it| it.is_date("创建时间") && it.is_date("完成时间")),
        };
        lined_up.unwrap_or(Line { header: self, cells, spill: 0 })
    }
}

impl<'a> Line<'a> {
    /// The row and its time.
    pub(super) fn read(&self, sums: &mut Sums) -> Result<(Row, &'a str), String> {
        match self.header.channel {
            ChannelId::Wechat => Ok((self.wechat_row(sums)?, self.text(&["交易时间"]))),
            _ => Ok((self.alipay_row(sums)?, self.text(&["完成时间"]))),
        }
    }

    fn wechat_row(&self, sums: &mut Sums) -> Result<Row, String> {
        let paid = self.amount(&["订单金额", "总金额", "应结订单金额"])?;
        let refunded = self.amount(&["申请退款金额", "退款金额"])?;
        let (kind, number, amount) = match self.text(&["交易状态"]) {
            "SUCCESS" => (RowKind::Payment, TRADE_NUMBER, paid),
            "REFUND" => (RowKind::Refund, "商户退款单号", refunded),
            "REVOKED" => (RowKind::Reversal, TRADE_NUMBER, paid.max(refunded)),
            other => {
                return Err(format!("交易状态 is \"{other:.40}\", not SUCCESS, REFUND or REVOKED"));
            }
        };
        sums.add(paid, refunded);
        let state = if kind == RowKind::Refund { self.text(&["退款状态"]) } else { "SUCCESS" };
        let (failed, pending) = (state == "FAIL", !matches!(state, "SUCCESS" | "FAIL"));
        Ok(Row { failed, pending, ..self.row(kind, number, amount, "手续费")? })
    }

    fn alipay_row(&self, sums: &mut Sums) -> Result<Row, String> {
        const REQUEST: &str = "退款批次号/请求号";
        let (amount, received) = (self.amount(&["订单金额"])?, self.amount(&["商家实收"])?);
        let not_refund_numbers = ["", self.text(&[TRADE_NUMBER]), self.text(&["支付宝交易号"])];
        let (kind, number) = match self.text(&["业务类型"]) {
            "交易" => (RowKind::Payment, TRADE_NUMBER),
            "退款" if not_refund_numbers.contains(&self.text(&[REQUEST])) => {
                self.header.column(&[REQUEST]).ok_or_else(|| lacking(REQUEST))?;
                self.keeps_digits(REQUEST)?;
                (RowKind::Reversal, TRADE_NUMBER)
            }
            "退款" => (RowKind::Refund, REQUEST),
            other => return Err(format!("业务类型 is \"{other:.40}\", not 交易 or 退款")),
        };
        match kind {
            RowKind::Payment => sums.add(received, Fen::ZERO),
            _ => sums.add(Fen::ZERO, received),
        }
        self.row(kind, number, amount, "服务费")
    }

    fn row(&self, kind: RowKind, number: &str, amount: Fen, fee: &str) -> Result<Row, String> {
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

    fn keeps_digits(&self, name: &str) -> Result<(), String> {
        match self.cell(&[name]).filter(|cell| cells::has_lost_digits(cell)) {
            Some(cell) => Err(format!(
                "{name} is {:.40}: a spreadsheet took it for a number, and its last digits are \
                 lost; give the file as it was downloaded",
                bare(cell)
            )),
            None => Ok(()),
        }
    }

    fn amount(&self, names: &[&str]) -> Result<Fen, String> {
        self.parse(names, "an amount in yuan", |cell| cells::amount(cell)?.payable().ok())
    }

    fn parse<T>(
        &self,
        names: &[&str],
        what: &str,
        parse: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<T, String> {
        let name = names.iter().find(|name| self.header.column(&[name]).is_some());
        let name = name.ok_or_else(|| lacking(&names.join(" or ")))?;
        let cell = self.cell(&[name]).ok_or_else(|| format!("the row ends before {name}"))?;
        parse(cell).ok_or_else(|| format!("{name} is \"{:.70}\", which is not {what}", bare(cell)))
    }

    fn is_date(&self, name: &str) -> bool {
        !cells::days(self.text(&[name])).is_empty()
    }

    fn text(&self, names: &[&str]) -> &'a str {
        bare(self.cell(names).unwrap_or_default())
    }

    fn cell(&self, names: &[&str]) -> Option<&'a str> {
        let column = self.header.column(names)?;
        let is_moved = self.spill > 0 && self.header.column(TITLE).is_some_and(|it| it < column);
        self.cells.get(if is_moved { column + self.spill } else { column }).copied()
    }
}

impl Sums {
    pub(super) fn plus(self, other: Sums) -> Sums {
        Sums {
            rows: self.rows.saturating_add(other.rows),
            paid: self.paid.saturating_add(other.paid),
            refunded: self.refunded.saturating_add(other.refunded),
        }
    }

    fn add(&mut self, paid: Fen, refunded: Fen) {
        self.rows += 1;
        self.paid = self.paid.saturating_add(paid);
        self.refunded = self.refunded.saturating_add(refunded);
    }
}

fn lacking(name: &str) -> String {
    format!("the header has no column {name}")
}
