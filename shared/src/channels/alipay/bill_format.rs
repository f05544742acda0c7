//! The columns of Alipay's trade bill, and what its rows mean.

use crate::channels::bills::{
    ArchiveLayout, BillFormat, Line, Row, RowKind, Summary, SummaryLayout, Sums, TRADE_NUMBER,
    cells,
};
use crate::model::ChannelId;
use crate::money::Fen;

pub(in crate::channels) const FORMAT: BillFormat = BillFormat {
    channel: ChannelId::Alipay,
    channel_name: "Alipay",
    identifying_columns: &["业务类型", "支付宝交易号"],
    // Alipay has only one kind of trade bill.
    check_header: |_| Ok(()),
    time_column: "完成时间",
    align: |candidates| {
        candidates.into_iter().find(|line| line.is_date("创建时间") && line.is_date("完成时间"))
    },
    read_row,
    // The account above the header is the seller's id, followed by a currency code.
    merchant_number: |_, scope| scope.get(..16).filter(|id| id.starts_with("2088")),
    summary: SummaryLayout::Comments(read_summary_comment),
    archive: Some(ArchiveLayout {
        scope_labels: &["#账号", "#起始日期"],
        summary_file_words: &["业务汇总", "交易订单总笔数"],
        summary_file_error: "this is only the summary of Alipay's bill, 业务明细(汇总).csv: \
            give the detail file, 业务明细.csv, or the whole zip as it was downloaded",
    }),
};

fn read_row(line: &Line<'_>, sums: &mut Sums) -> Result<Row, String> {
    const REQUEST: &str = "退款批次号/请求号";
    let (amount, received) = (line.amount(&["订单金额"])?, line.amount(&["商家实收"])?);
    let not_refund_numbers = ["", line.text(&[TRADE_NUMBER]), line.text(&["支付宝交易号"])];
    let (kind, number) = match line.text(&["业务类型"]) {
        "交易" => (RowKind::Payment, TRADE_NUMBER),
        "退款" if not_refund_numbers.contains(&line.text(&[REQUEST])) => {
            line.require_column(REQUEST)?;
            line.keeps_digits(REQUEST)?;
            (RowKind::Reversal, TRADE_NUMBER)
        }
        "退款" => (RowKind::Refund, REQUEST),
        other => return Err(format!("业务类型 is \"{other:.40}\", not 交易 or 退款")),
    };
    match kind {
        RowKind::Payment => sums.add(received, Fen::ZERO),
        _ => sums.add(Fen::ZERO, received),
    }
    line.row(kind, number, amount, "服务费")
}

/// Reads `#交易合计：1笔，商家实收共50.00元，…`, and the same line for refunds.
fn read_summary_comment(line: &str, summary: &mut Summary) {
    let (total, rest) = match (line.strip_prefix("#交易合计"), line.strip_prefix("#退款合计"))
    {
        (Some(rest), _) => (&mut summary.paid, rest),
        (_, Some(rest)) => (&mut summary.refunded, rest),
        _ => return,
    };
    let between = |start, end| Some(rest.split_once(start)?.1.split_once(end)?.0);
    *total = between('共', '元').and_then(cells::amount);
    let rows = between('：', '笔').and_then(cells::count).unwrap_or_default();
    summary.rows = Some(summary.rows.unwrap_or_default().saturating_add(rows));
}
