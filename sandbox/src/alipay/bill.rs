//! Alipay's daily trade bill: GBK files in a zip, one with the summary and the rest with details.

use std::io::{Cursor, Write};

use encoding_rs::GBK;
use http::StatusCode;
use serde_json::json;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{DateTime, ZipWriter};

use super::call::{Call, Outcome};
use super::failure::Failure;
use super::trades::BUYER_LOGON_ID;
use crate::beijing::{self, COMPACT_DATE, DAY_MS, SECOND_MS};
use crate::books::accounts::Account;
use crate::books::faults::{Fault, InjectedError};
use crate::books::tokens::Grant;
use crate::books::{BillEntry, Channel, Movement};
use crate::context::Context;
use crate::money::{fee, yuan};
use crate::wire::fields::Max;
use crate::wire::{self, Request, Response};

pub(crate) const DOWNLOAD_PATH: &str = "/downloadBillFile.resource";
const DOWNLOAD_LIFETIME_MS: i64 = 30 * SECOND_MS;

const SPLIT_BILL_ROWS: usize = 2;
const DETAIL_HEADER: &str = "支付宝交易号,商户订单号,业务类型,商品名称,创建时间,完成时间,门店编号,门店名称,\
    操作员,终端号,对方账户,订单金额（元）,商家实收（元）,支付宝红包（元）,集分宝（元）,支付宝优惠（元）,\
    商家优惠（元）,券核销金额（元）,券名称,商家红包消费金额（元）,卡消费金额（元）,退款批次号/请求号,\
    服务费（元）,分润（元）,备注";
const SUMMARY_HEADER: &str = "门店编号,门店名称,交易订单总笔数,退款订单总笔数,订单金额（元）,商家实收（元）,服务费（元）,实收净额（元）";

pub(super) fn download_url(context: &mut Context, call: &Call) -> Outcome {
    let fields = call.fields();
    if fields.text("bill_type", Max::Bytes(20))? != "trade" {
        return Err(Failure::business("TYPE_NOT_SUPPORTED", "不支持该账单类型"));
    }
    let day = beijing::parse_day(fields.text("bill_date", Max::Bytes(15))?)
        .ok_or_else(|| Failure::business("INVAILID_ARGUMENTS", "bill_date须为yyyy-MM-dd"))?;
    if day >= beijing::day(context.now_ms) {
        return Err(Failure::business("BILL_NOT_EXIST", "账单不存在"));
    }
    let file = file(context, day, &call.seller.merchant).map_err(|_| Failure::system_error())?;
    let file = file.ok_or_else(|| Failure::business("NO_BILL_DATA", "当日没有账单数据"))?;
    let token = context.issue_token(Grant::AlipayBill(file.into()), DOWNLOAD_LIFETIME_MS);
    let url = format!("{}{DOWNLOAD_PATH}?fileType=csv.zip&token={token}", context.base_url);
    Ok(json!({ "bill_download_url": url }))
}

/// A seller's one bill, whoever placed the trades. `None` if the day has no rows.
pub(crate) fn file(context: &Context, day: i64, seller: &Account) -> ZipResult<Option<Vec<u8>>> {
    let entries = context.books.trades.bill(Channel::Alipay, day, |it| it.merchant == seller.name);
    if entries.is_empty() {
        return Ok(None);
    }
    let account = format!("{}0156", seller.seller_id);
    let bill = Bill { account: &account, start_ms: beijing::day_start_ms(day), entries: &entries };
    let is_split = context.fault == Some(Fault::SplitBill);
    bill.archive(if is_split { SPLIT_BILL_ROWS } else { entries.len() }).map(Some)
}

pub(crate) fn download(context: &mut Context, request: &Request) -> Response {
    match context.books.tokens.get(wire::text(&wire::query(request), "token")) {
        Some(Grant::AlipayBill(file)) => {
            wire::reply(StatusCode::OK, "application/zip", file.clone())
        }
        _ => wire::error(StatusCode::NOT_FOUND, "token is unknown or has expired"),
    }
}

struct Bill<'a> {
    account: &'a str,
    start_ms: i64,
    entries: &'a [BillEntry],
}

impl Bill<'_> {
    fn archive(&self, rows_per_file: usize) -> ZipResult<Vec<u8>> {
        let date = beijing::format(self.start_ms, COMPACT_DATE);
        let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
        let is_split = self.entries.len() > rows_per_file;
        let details = self.entries.chunks(rows_per_file).zip(1..).map(|(entries, number)| {
            let suffix = if is_split { format!("_{number}") } else { String::new() };
            (suffix, Bill { entries, ..*self }.details())
        });
        // The summary comes first, so that a client which just reads the first file fails its
        // tests.
        for (suffix, text) in [("(汇总)".to_owned(), self.summary())].into_iter().chain(details) {
            let name = format!("{}_{date}_业务明细{suffix}.csv", self.account);
            let name = GBK.encode(&name).0;
            let options = SimpleFileOptions::default().last_modified_time(DateTime::default());
            archive.start_file_with_options(options.name(&name))?;
            archive.write_all(&GBK.encode(&text).0)?;
        }
        Ok(archive.finish()?.into_inner())
    }

    /// The number and the sum of the payments, or of the refunds.
    fn totals(&self, of_payments: bool) -> (usize, i64) {
        let amounts = self.entries.iter().map(amount).filter(|fen| (*fen > 0) == of_payments);
        (amounts.clone().count(), amounts.sum())
    }

    fn details(&self) -> String {
        let rows: String = self.entries.iter().map(row).collect();
        let ((payments, paid), (refunds, refunded)) = (self.totals(true), self.totals(false));
        let footer = format!(
            "#交易合计：{payments}笔，商家实收共{}元，商家优惠共0.00元\r\n\
             #退款合计：{refunds}笔，商家实收退款共{}元，商家优惠退款共0.00元\r\n",
            yuan(paid),
            yuan(refunded),
        );
        self.with_header_and_footer("业务明细", &format!("{DETAIL_HEADER}\r\n{rows}"), &footer)
    }

    fn summary(&self) -> String {
        let ((payments, paid), (refunds, refunded)) = (self.totals(true), self.totals(false));
        let fees: i64 = self.entries.iter().map(|entry| signed_fee(amount(entry))).sum();
        let (gross, net) = (yuan(paid + refunded), yuan(paid + refunded + fees));
        let total = format!("合计,,{payments},{refunds},{gross},{gross},{},{net}", yuan(fees));
        self.with_header_and_footer("业务汇总", &format!("{SUMMARY_HEADER}\r\n{total}\r\n"), "")
    }

    fn with_header_and_footer(&self, title: &str, table: &str, footer: &str) -> String {
        let time = |at_ms| beijing::format(at_ms, "%Y年%m月%d日 %H:%M:%S");
        let (start, end) = (time(self.start_ms), time(self.start_ms + DAY_MS));
        let rule = "-".repeat(40);
        format!(
            "#支付宝{title}查询\r\n#账号：[{}]\r\n#起始日期：[{start}]   终止日期：[{end}]\r\n\
             #{rule}{title}列表{rule}\r\n{table}#{rule}{title}列表结束{rule}\r\n\
             {footer}#导出时间：[{end}]\r\n",
            self.account,
        )
    }
}

/// The entry's amount, which is negative for a refund or a reversal.
fn amount(entry: &BillEntry) -> i64 {
    match entry.movement {
        Movement::Payment => entry.trade.amount,
        _ => -entry.refund().map_or(entry.trade.amount, |refund| refund.amount),
    }
}

/// The fee as it affects the merchant's balance: taken on a payment, returned on a refund.
fn signed_fee(amount: i64) -> i64 {
    -amount.signum() * fee(amount.abs())
}

fn row(entry: &BillEntry) -> String {
    let trade = &entry.trade;
    let trade_no = trade.transaction_id();
    let (kind, request_no, coupon) = match entry.movement {
        Movement::Payment => ("交易", "", trade.coupon),
        _ => ("退款", entry.refund().map_or(&trade_no, |refund| &refund.number).as_str(), 0),
    };
    format!(
        "{trade_no}\t,{}\t,{kind}\t,{},{},{},\t,\t,\t,\t,*明({BUYER_LOGON_ID})\t,{amount},{amount},\
         0.00,0.00,{},0.00,0.00,,0.00\t,0.00,{},{},0.00,\r\n",
        trade.out_trade_no,
        cell(&trade.subject),
        beijing::plain(trade.created_ms),
        beijing::plain(entry.at_ms),
        yuan(coupon),
        cell(&format!("{request_no}\t")),
        yuan(signed_fee(amount(entry))),
        amount = yuan(amount(entry)),
    )
}

/// Quotes a cell by hand. The `csv` crate would not fit: rows mix tabs, bare cells and `#` lines.
fn cell(text: &str) -> String {
    let text = text.replace(['\r', '\n'], " ");
    if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}
