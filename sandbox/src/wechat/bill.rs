//! WeChat Pay's daily trade bill.

use std::io::{self, Write};

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;

use super::call::{Call, Outcome, Success};
use super::failure::Failure;
use super::{refunds, report};
use crate::beijing::{self, MINUTE_MS};
use crate::books::faults::{Fault, InjectedError};
use crate::books::tokens::Grant;
use crate::books::{BillEntry, Channel, Movement, Owner, Seller};
use crate::context::Context;
use crate::money::{fee, yuan};
use crate::wire::fields::Max;

const DOWNLOAD_LIFETIME_MS: i64 = 5 * MINUTE_MS;
const MAX_AGE_DAYS: i64 = 92;

const HEADER: &str = "交易时间,公众账号ID,商户号,特约商户号,设备号,微信订单号,商户订单号,用户标识,交易类型,\
    交易状态,付款银行,货币种类,应结订单金额,代金券金额,微信退款单号,商户退款单号,退款金额,充值券退款金额,\
    退款类型,退款状态,商品名称,商户数据包,手续费,费率,订单金额,申请退款金额,费率备注";
const SUMMARY_HEADER: &str =
    "总交易单数,应结订单总金额,退款总金额,充值券退款总金额,手续费总金额,订单总金额,申请退款总金额";

pub(super) fn download_url(context: &mut Context, call: &Call) -> Outcome {
    let fields = call.fields();
    let day = fields.parsed("bill_date", "yyyy-MM-dd", beijing::parse_day)?;
    let day = fields.require("bill_date", day)?;
    fields.one_of("bill_type", &["ALL"])?;
    let wants_gzip = fields.one_of("tar_type", &["GZIP"])?.is_some();
    let age_days = beijing::day(context.now_ms) - day;
    if age_days < 1 {
        return Err(Failure::bad_request("STATEMENT_CREATING", "账单正在生成中，请稍后重试"));
    }
    if age_days > MAX_AGE_DAYS {
        return Err(fields.invalid("bill_date", "must be within the last three months").into());
    }
    let caller = call.account.name.as_str();
    let names_merchant = fields.get("sub_mchid").is_some();
    let seller = names_merchant.then(|| call.seller(context)).transpose()?;
    let seller = seller.filter(|_| context.fault != Some(Fault::OtherMerchant));
    let bill = file(context, day, caller, seller.as_ref().map(|it| it.merchant.name.as_str()));
    let bill = bill
        .ok_or_else(|| Failure::bad_request("NO_STATEMENT_EXIST", "账单文件不存在"))?
        .into_bytes();
    let hash = hex::encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, &bill));
    let file = if wants_gzip { gzip(&bill).map_err(|_| Failure::system_error())? } else { bill };
    let grant = Grant::WechatBill { merchant: call.account.name.clone(), file: file.into() };
    let token = context.issue_token(grant, DOWNLOAD_LIFETIME_MS);
    let url = format!("{}/v3/billdownload/file?token={token}", context.base_url);
    Ok(Success::Json(json!({ "hash_type": "SHA1", "hash_value": hash, "download_url": url })))
}

pub(super) fn download(context: &mut Context, call: &Call) -> Outcome {
    match context.books.tokens.get(call.fields().text("token", Max::Bytes(128))?) {
        Some(Grant::WechatBill { merchant, file }) if *merchant == call.account.name => {
            Ok(Success::File(file.clone()))
        }
        _ => Err(Failure::invalid_request("下载地址无效或已过期")),
    }
}

fn gzip(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes)?;
    encoder.finish()
}

/// The amounts of a row, in fen.
#[derive(Default)]
struct Amounts {
    paid: i64,
    coupon: i64,
    refunded: i64,
    coupon_refunded: i64,
    fee: i64,
}

impl Amounts {
    fn of(entry: &BillEntry) -> Amounts {
        let trade = &entry.trade;
        let refund_amounts = |refunded, coupon_refunded| Amounts {
            refunded,
            coupon_refunded,
            fee: -fee(refunded),
            ..Amounts::default()
        };
        match (entry.movement, entry.refund()) {
            (Movement::Payment, _) => {
                let (paid, coupon) = (trade.amount, trade.coupon);
                Amounts { paid, coupon, fee: fee(paid), ..Amounts::default() }
            }
            (_, Some(refund)) => {
                refund_amounts(refund.amount, refunds::coupon_share(trade, refund))
            }
            (_, None) => refund_amounts(trade.amount, trade.coupon),
        }
    }
}

/// The bill of the trades that `caller` placed, for one sub-merchant or for all. `None` if the
/// day has no rows.
pub(crate) fn file(
    context: &Context,
    day: i64,
    caller: &str,
    sub_merchant: Option<&str>,
) -> Option<String> {
    let covers = |owner: Owner| {
        owner.caller() == caller && sub_merchant.is_none_or(|name| name == owner.merchant)
    };
    let entries = context.books.trades.bill(Channel::Wechat, day, covers);
    (!entries.is_empty()).then(|| render(context, &entries))
}

fn render(context: &Context, entries: &[BillEntry]) -> String {
    let rows: String = entries
        .iter()
        .map(|entry| row(&context.books.seller(entry.trade.owner()), entry))
        .collect();
    let total = |part: fn(Amounts) -> i64| yuan(entries.iter().map(Amounts::of).map(part).sum());
    let (paid, refunded) = (total(|row| row.paid), total(|row| row.refunded));
    let summary = line(&[
        &entries.len().to_string(),
        &paid,
        &refunded,
        &total(|row| row.coupon_refunded),
        &format!("{}000", total(|row| row.fee)),
        &paid,
        &refunded,
    ]);
    format!("\u{feff}{HEADER}\r\n{rows}{SUMMARY_HEADER}\r\n{summary}")
}

fn row(seller: &Seller, entry: &BillEntry) -> String {
    let (trade, amounts) = (&entry.trade, Amounts::of(entry));
    let (state, refund_id, refund_number, refund_state) = match (entry.movement, entry.refund()) {
        (Movement::Payment, _) => ("SUCCESS", "0".to_owned(), "0", ""),
        (Movement::Refund(index), Some(refund)) => {
            // The bill shows a refund as it stood when the day ended.
            let refund_state = match beijing::day(refund.ends_ms) > beijing::day(entry.at_ms) {
                true => "PROCESSING",
                false if refund.will_fail => "FAIL",
                false => "SUCCESS",
            };
            ("REFUND", refunds::refund_id(trade, index), refund.number.as_str(), refund_state)
        }
        _ => ("REVOKED", trade.transaction_id(), trade.out_trade_no.as_str(), "SUCCESS"),
    };
    line(&[
        &beijing::plain(entry.at_ms),
        report::app_id(seller, trade),
        &seller.caller().mch_id,
        if seller.provider.is_some() { &seller.merchant.mch_id } else { "0" },
        "",
        &trade.transaction_id(),
        &trade.out_trade_no,
        &escape(&report::openid(seller, trade)),
        report::trade_type(trade),
        state,
        "OTHERS",
        "CNY",
        &yuan(amounts.paid),
        &yuan(amounts.coupon),
        &refund_id,
        refund_number,
        &yuan(amounts.refunded),
        &yuan(amounts.coupon_refunded),
        if entry.movement == Movement::Payment { "" } else { "ORIGINAL" },
        refund_state,
        &escape(&trade.subject),
        &escape(trade.passback.as_deref().unwrap_or_default()),
        &format!("{}000", yuan(amounts.fee)),
        "0.60%",
        &yuan(amounts.paid),
        &yuan(amounts.refunded),
        "",
    ])
}

fn line(values: &[&str]) -> String {
    format!("`{}\r\n", values.join(",`"))
}

/// The bill has no quoting, so separators in the merchant's text are rewritten.
fn escape(text: &str) -> String {
    text.replace(',', "\\ ").replace('\n', "\\n").replace('\r', "\\r")
}
