//! The columns of WeChat Pay's trade bill, and what its rows mean.

use crate::channels::bills::{
    BillFormat, Header, Line, Row, RowKind, SummaryLayout, Sums, TRADE_NUMBER,
};
use crate::model::ChannelId;

pub(in crate::channels) const FORMAT: BillFormat = BillFormat {
    channel: ChannelId::Wechat,
    channel_name: "WeChat Pay",
    identifying_columns: &["交易状态", "微信订单号"],
    check_header,
    time_column: "交易时间",
    align: |candidates| candidates.into_iter().rfind(|line| line.text(&["费率"]).ends_with('%')),
    read_row,
    merchant_number,
    summary: SummaryLayout::Table {
        rows: "总交易单数",
        paid: &["订单总金额", "总交易额", "应结订单总金额"],
        refunded: &["申请退款总金额", "总退款金额", "退款总金额"],
    },
    archive: None,
};

fn check_header(header: &Header) -> Result<(), String> {
    if header.has("商户退款单号") && !header.has("退款申请时间") {
        Ok(())
    } else {
        Err("this bill has only payments or only refunds: download type ALL".into())
    }
}

/// A direct merchant's rows have `0` as their sub-merchant.
fn merchant_number<'a>(line: &Line<'a>, _: &'a str) -> Option<&'a str> {
    let cells = [line.text(&["特约商户号", "子商户号"]), line.text(&["商户号"])];
    cells.into_iter().find(|cell| !["", "0"].contains(cell))
}

fn read_row(line: &Line<'_>, sums: &mut Sums) -> Result<Row, String> {
    let paid = line.amount(&["订单金额", "总金额", "应结订单金额"])?;
    let refunded = line.amount(&["申请退款金额", "退款金额"])?;
    let (kind, number, amount) = match line.text(&["交易状态"]) {
        "SUCCESS" => (RowKind::Payment, TRADE_NUMBER, paid),
        "REFUND" => (RowKind::Refund, "商户退款单号", refunded),
        "REVOKED" => (RowKind::Reversal, TRADE_NUMBER, paid.max(refunded)),
        other => {
            return Err(format!("交易状态 is \"{other:.40}\", not SUCCESS, REFUND or REVOKED"));
        }
    };
    sums.add(paid, refunded);
    let state = if kind == RowKind::Refund { line.text(&["退款状态"]) } else { "SUCCESS" };
    let (failed, pending) = (state == "FAIL", !matches!(state, "SUCCESS" | "FAIL"));
    Ok(Row { failed, pending, ..line.row(kind, number, amount, "手续费")? })
}
