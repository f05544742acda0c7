//! Bills as the channels write them, and as spreadsheets save them again.

use std::io::{self, Write};

use encoding_rs::GBK;
use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;

use crate::channels::bills::*;
use crate::money::Fen;
use crate::time::Day;

/// Each has a payment of 1234.50 and a refund of 10.00, with a coupon that lowers other columns.
pub(super) const WECHAT: &str = include_str!("../wechat/tests/bill.csv");
pub(super) const ALIPAY: &str = include_str!("../alipay/tests/bill.csv");
const SUMMARY: &str =
    "#支付宝业务汇总查询\n门店编号,门店名称,交易订单总笔数,退款订单总笔数\n合计,,1,1\n";
const TRADE: &str = "7318264095512837460100482913";

pub(super) fn read(bytes: impl AsRef<[u8]>) -> Result<Bill, BillError> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    Bill::read(file)
}

pub(super) fn rows(bill: Bill) -> Vec<Row> {
    bill.pages(0).flat_map(|page| page.unwrap().1).collect()
}

#[track_caller]
fn check_same(bytes: impl AsRef<[u8]>) {
    let row = |kind, number, amount, fee| {
        let (amount, fee) = (Fen::new(amount), Fen::new(fee));
        Row {
            kind,
            number,
            amount,
            fee,
            failed: false,
            pending: false,
            trade: None,
            repeated: false,
        }
    };
    let (bill, day) = (read(bytes).unwrap(), Day::parse("2025-03-01"));
    assert_eq!(bill.day(day).ok(), day);
    let payment = row(RowKind::Payment, TRADE.into(), 123_450, 738);
    assert_eq!(rows(bill), [payment, row(RowKind::Refund, format!("{TRADE}00"), 1_000, 6)]);
}

#[track_caller]
fn check_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let message = read(bytes).err().unwrap().to_string();
    assert!(message.contains(cause), "{message}");
}

pub(super) fn gzipped(text: &str) -> Vec<u8> {
    let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    gzip.finish().unwrap()
}

pub(super) fn zipped(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn each_line(text: &str, change: impl Fn(&str) -> String) -> String {
    text.lines().map(|line| change(line) + "\n").collect()
}

#[test]
fn any_packing_and_encoding_gives_the_same_rows() {
    for text in [WECHAT, ALIPAY] {
        let marked = format!("\u{feff}{text}");
        check_same(text);
        check_same(&marked);
        check_same(GBK.encode(text).0);
        check_same(marked.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        check_same(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
        check_same(gzipped(text));
        check_same(zipped(&[("a.csv", b"totals"), ("b.csv", &GBK.encode(text).0)]));
    }
}

/// The sample's one row of payment or of refund, under this summary.
fn alipay_part(kind: &str, summary: &str) -> String {
    let is_kept =
        |line: &&str| !line.contains("合计") && (!line.starts_with("2025") || line.contains(kind));
    each_line(&ALIPAY.lines().filter(is_kept).collect::<Vec<_>>().join("\n"), str::to_owned)
        + summary
}

#[test]
fn alipays_detail_files_are_one_bill_if_their_summaries_cover_every_row() {
    let summary = |payments: u8, paid, refunds: u8, refunded| {
        format!("#交易合计：{payments}笔，共{paid}元\n#退款合计：{refunds}笔，共{refunded}元\n")
    };
    let (paid, refunded) = (summary(1, "1230.50", 0, "0.00"), summary(0, "0.00", 1, "-9.97"));
    let whole = summary(1, "1230.50", 1, "-9.97");
    let zip = |first: &str, second: String| {
        let first = alipay_part("交易", first);
        zipped(&[("1", first.as_bytes()), ("s", SUMMARY.as_bytes()), ("2", &GBK.encode(&second).0)])
    };
    let second = |summary: &str| alipay_part("退款", summary);
    check_same(zip(&paid, second(&refunded)));
    check_same(zip(&whole, second(&whole)));
    check_same(zip("", second(&whole)));

    check_refused(zip(&paid, second("")), "detail file 2 of 2: the summary at its end is missing");
    check_refused(zip("", second(&refunded)), "detail file 1 of 2: the summary");
    check_refused(zip(&paid, second(&summary(1, "1230.50", 2, "-9.98"))), "says 3 rows");
    check_refused(zip(&paid, second(&refunded).replace("-10.00", "x")), "file 2 of 2: line 6");
    check_refused(
        zip(&paid, second(&refunded).replace("03月01日", "03月02日")),
        "accounts or days",
    );
    check_refused(zip(&paid, second(&refunded).replace("10156]", "20156]")), "accounts or days");
    check_refused(zip(&paid, WECHAT.into()), "only Alipay's");
}

#[test]
fn given_alipays_summary_file_it_names_the_file_that_is_wanted() {
    let (gbk, untitled) = (GBK.encode(SUMMARY).0, SUMMARY.split_once('\n').unwrap().1);
    for bytes in
        [SUMMARY.into(), untitled.into(), gzipped(SUMMARY), zipped(&[("a", &gbk)]), gbk.to_vec()]
    {
        check_refused(bytes, "give the detail file, 业务明细.csv");
    }
    check_refused(zipped(&[("a", b"notes")]), "no trade bill");
}

#[test]
fn what_a_spreadsheet_changes_gives_the_same_rows() {
    for text in [WECHAT, ALIPAY] {
        let quoted = |separator: &str| {
            each_line(text, |line| {
                format!("\"{}\"", line.replace(',', &format!("\"{separator}\"")))
            })
        };
        for changed in [
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace('\n', "\n\n,,,,\n"),
            text.trim_end().into(),
            text.replace(['`', '\t'], ""),
            format!("三月对账单,,\n\n{text}\n导出人：林"),
            each_line(text, |line| format!("{line},,,")),
            each_line(text, |line| format!(",{line}")),
            quoted(","),
            quoted("\t"),
            text.replace(',', ";").replace(".", ","),
            text.replace(',', ";").replace("1234.50", "¥1,234.50"),
            text.replace("1234.50", "1234.5").replace("10.00", "10"),
            text.replace("1234.50", "1234.4999999999998"),
            text.replace("1234.50", "1.2345E+03").replace("-0.06000", "-6.00E-02"),
            each_line(text, |line| line.rsplit(',').collect::<Vec<_>>().join(",")),
            text.replace("2025-03-01", "2025/3/1"),
            text.replace("2025-03-01", "2025年3月1日"),
            text.replace("2025-03-01", "01.03.2025"),
            text.replace("2025-03-01", "3/1/25"),
            text.replace("2025-03-01 ", "45717."),
        ] {
            println!("{changed}");
            check_same(changed);
        }
    }
}

#[test]
fn a_title_may_hold_commas_and_quotes() {
    for title in
        ["茶,1,2.00,3", "\"茶, \"\"大\"\"杯\"", "\"茶", "茶\\ 杯", "商户订单号", "总交易单数", "#1"]
    {
        check_same(WECHAT.replace("绿茶", title));
        check_same(ALIPAY.replace("绿茶", title).replace("0.00,\n", "0.00,退货,换货\n"));
    }
}

#[test]
fn an_older_account_has_24_columns() {
    let cut = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        cells[..if cells.len() == 27 { 24 } else { 5 }].join(",")
    };
    let text = each_line(WECHAT, cut).replace("1230.50", "1234.50").replace("9.97", "10.00");
    check_same(&text);
    check_same(text.replace("应结订单金额", "总金额").replace("应结订单总金额", "总交易额"));
}

#[test]
fn reversals_failures_and_repeats_are_marked() {
    let reversals =
        [WECHAT.replace("REFUND", "REVOKED"), ALIPAY.replace(&format!("{TRADE}00"), TRADE)];
    for text in reversals {
        let row = rows(read(text).unwrap()).remove(1);
        assert_eq!((row.kind, row.number.as_str()), (RowKind::Reversal, TRADE));
    }
    assert!(rows(read(WECHAT.replace("ORIGINAL,`SUCCESS", "ORIGINAL,`FAIL")).unwrap())[1].failed);
    let twice = rows(read(WECHAT.replace("`REFUND", "`SUCCESS")).unwrap());
    assert_eq!([twice[0].repeated, twice[1].repeated], [false, true]);
}

#[test]
fn a_file_that_has_lost_something_is_refused_with_the_cause() {
    for (text, line) in [(WECHAT, 2), (ALIPAY, 6)] {
        let unmarked = text.replace(['`', '\t'], "");
        let without = |index| {
            let kept = text.lines().enumerate().filter(|(it, _)| *it != index);
            kept.map(|(_, line)| format!("{line}\n")).collect::<String>()
        };
        let lost = format!("line {line}: 商户订单号 is 7.31826E+27: a spreadsheet");
        check_refused(unmarked.replace(TRADE, "7.31826E+27").replace("E+2700", "E+29"), &lost);
        check_refused(unmarked.replace(TRADE, "7318264095512830000000000000"), "digits are lost");
        check_refused(without(line), "its summary says 2 rows");
        check_refused(text.lines().take(line).collect::<Vec<_>>().join("\n"), "cut short");
        check_refused(text.replacen("1234.50", "1234.505", 1), "订单金额 is \"1234.505\"");
        check_refused(text.replace(|letter: char| !letter.is_ascii(), "?"), "without Chinese");
        check_refused(zipped(&[("a", text.as_bytes()), ("b", text.as_bytes())]), "2 trade bills");
    }
    check_refused(WECHAT.replace("`REFUND", "`LOST"), "line 3: 交易状态 is \"LOST\"");
    check_refused(WECHAT.replace("商户退款单号", "备注"), "type ALL");
    check_refused(zipped(&[("[Content_Types].xml", b"")]), "workbook");
    check_refused(format!("{WECHAT}{}", "x".repeat(100_000)), "line 6 is too long");
    check_refused("name,amount\n", "not a trade bill");
    check_refused("", "empty");
}

#[test]
fn the_day_is_taken_from_the_rows_unless_they_leave_a_doubt() {
    let day = |text: String, named| match read(text).unwrap().day(Day::parse(named)) {
        Ok(day) => day.to_string(),
        Err(error) => error.to_string(),
    };
    let dated = |date| WECHAT.replace("2025-03-01", date);
    assert_eq!(day(dated("2025/3/1"), ""), "2025-03-01");
    assert_eq!(day(dated("3/21/2025"), ""), "2025-03-21");
    assert_eq!(
        day(dated("3/1/2025"), ""),
        "its dates may mean 2025-01-03 or 2025-03-01: name the day"
    );
    assert_eq!(
        day(dated("2025-03-01"), "2025-03-02"),
        "this is the bill of 2025-03-01, not of 2025-03-02"
    );
    assert!(day(WECHAT.replacen("03-01", "03-09", 1), "").contains("several days"));
}
