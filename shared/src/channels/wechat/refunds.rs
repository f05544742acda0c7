//! Version 3's messages about refunds. They serve barcode payments too.

use serde::Deserialize;
use serde_json::json;

use super::account::Account;
use super::codes::{self, Meaning};
use super::provider::Owner;
use super::reply::Reply;
use super::v3::Call;
use crate::channels::RefundCall;
use crate::channels::wire::{clean_text, expect_same, missing, unknown};
use crate::model::{Outcome, RefundProgress};
use crate::money::Fen;
use crate::time::Timestamp;

const REFUNDS: &str = "/v3/refund/domestic/refunds";
const MAX_REASON_BYTES: usize = 80;

pub(super) fn create(account: &Account, refund: &RefundCall<'_>, notify_url: &str) -> Call {
    let body = json!({
        "sub_mchid": account.sub_mchid(),
        "out_trade_no": refund.trade.number,
        "out_refund_no": refund.number,
        "reason": clean_text(refund.reason, MAX_REASON_BYTES),
        "notify_url": notify_url,
        "amount": { "refund": refund.amount, "total": refund.trade.amount, "currency": "CNY" },
    });
    Call::post(REFUNDS.into(), body, codes::REFUND)
}

pub(super) fn read(asked: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
    let refund: Refund = reply.json()?;
    expect_same("out_refund_no", Some(&refund.out_refund_no), &asked.number)?;
    expect_same("out_trade_no", refund.out_trade_no.as_deref(), asked.trade.number.as_str())?;
    match refund.amount().ok_or_else(|| missing("amount.refund"))? {
        amount if amount == asked.amount => refund.progress(),
        other => Ok(RefundProgress::OtherAmount(other)),
    }
}

pub(super) fn query(account: &Account, refund: &RefundCall<'_>) -> Call {
    let number = crate::form::escape(&refund.number);
    let query = account.sub_mchid().map(|id| format!("?sub_mchid={id}")).unwrap_or_default();
    Call::get(format!("{REFUNDS}/{number}{query}"), codes::REFUND_QUERY)
}

pub(super) fn read_query(asked: &RefundCall<'_>, reply: &Reply) -> Outcome<RefundProgress> {
    if reply.meaning() == Meaning::Absent { Ok(RefundProgress::Absent) } else { read(asked, reply) }
}

/// A reply, or a refund callback's plaintext.
#[derive(Deserialize)]
pub(super) struct Refund {
    /// In callbacks only.
    #[serde(flatten)]
    pub(super) owner: Owner,
    pub(super) out_refund_no: String,
    pub(super) out_trade_no: Option<String>,
    refund_id: Option<String>,
    status: Option<String>,
    /// What callbacks call `status`.
    refund_status: Option<String>,
    success_time: Option<String>,
    amount: Option<Amount>,
}

#[derive(Deserialize)]
struct Amount {
    refund: Option<Fen>,
}

impl Refund {
    pub(super) fn amount(&self) -> Option<Fen> {
        self.amount.as_ref()?.refund
    }

    pub(super) fn progress(&self) -> Outcome<RefundProgress> {
        let status = self.status.as_deref().or(self.refund_status.as_deref());
        match status.ok_or_else(|| missing("status"))? {
            "SUCCESS" => Ok(RefundProgress::Succeeded {
                refund_id: self.refund_id.clone(),
                refunded_at: self.success_time.as_deref().and_then(Timestamp::parse_rfc3339),
            }),
            "PROCESSING" => Ok(RefundProgress::Processing),
            "ABNORMAL" => Ok(RefundProgress::Abnormal),
            "CLOSED" => Ok(RefundProgress::Closed),
            other => Err(unknown(format!("the refund's status is {other}"))),
        }
    }
}
