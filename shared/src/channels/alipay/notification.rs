//! Asynchronous notifications: verified as bytes, and only then read as text.

use std::collections::BTreeMap;

use encoding_rs::{GB18030, UTF_8};

use super::account::Account;
use super::fields::Fields;
use super::{envelope, refunds, transfers};
use crate::channels::Callback;
use crate::form;
use crate::model::Outcome;
use crate::signing::hidden_field;
use crate::signing::rsa::PublicKey;

/// The fields that decide what a notification means.
const DECISIVE: &[&str] = &[
    "app_id",
    "auth_app_id",
    "biz_content",
    "gmt_refund",
    "msg_method",
    "out_biz_no",
    "out_trade_no",
    "refund_fee",
    "seller_id",
    "total_amount",
    "trade_status",
];

pub(super) struct Notification {
    /// All but `sign` and `sign_type`, in the order in which they are signed.
    signed: BTreeMap<Vec<u8>, Vec<u8>>,
    sign: String,
}

impl Notification {
    pub(super) fn parse(body: &[u8]) -> Result<Notification, &'static str> {
        let mut signed = BTreeMap::new();
        for (name, value) in form::decode(body) {
            // An attacker could fold a refund's fields into a neighbouring value, and the signature
            // would still verify.
            let hides = hidden_field(&String::from_utf8_lossy(&value), DECISIVE).is_some();
            if hides || name.contains(&b'&') || name.contains(&b'=') {
                return Err("a field reads as two");
            }
            if signed.insert(name, value).is_some() {
                return Err("a field is given twice");
            }
        }
        // The signature is always verified as RSA2, whatever `sign_type` says.
        signed.remove(b"sign_type".as_slice());
        let sign = signed.remove(b"sign".as_slice()).ok_or("sign is missing")?;
        Ok(Notification { signed, sign: String::from_utf8_lossy(&sign).into_owned() })
    }

    pub(super) fn is_signed_by(&self, keys: &[PublicKey]) -> bool {
        let pairs = self.signed.iter().map(|(name, value)| [name, &b"="[..], value].concat());
        let message = pairs.collect::<Vec<_>>().join(&b'&');
        keys.iter().any(|key| key.verify(&message, &self.sign))
    }

    pub(super) fn read(&self, account: &Account) -> Outcome<Callback> {
        let fields = self.fields();
        if fields.get("msg_method") == Some(transfers::CHANGED) {
            return read_payout(account, &fields);
        }
        let Some(trade_number) = fields.get("out_trade_no").map(str::to_owned) else {
            return Ok(Callback::Nothing);
        };
        let app_id = fields.get("app_id").unwrap_or_default();
        // A direct merchant's app has one seller. A provider's has many, so its message must name ours.
        let implied = if account.provider.is_some() { "" } else { &account.seller_id };
        let seller_id = fields.get("seller_id").unwrap_or(implied);
        let granting_app = account.provider.as_ref().and_then(|it| it.auth_app_id.as_deref());
        let is_anothers_grant =
            granting_app.zip(fields.get("auth_app_id")).is_some_and(|(ours, named)| ours != named);
        if app_id != account.app_id || seller_id != account.seller_id || is_anothers_grant {
            let detail = format!("a trade of seller_id {seller_id:?} through app_id {app_id:?}");
            return Ok(Callback::Mismatch { number: trade_number, detail });
        }
        // A partial refund comes as TRADE_SUCCESS again, and must not be taken for a payment.
        let is_refund = fields.amount("refund_fee").is_some() || fields.get("gmt_refund").is_some();
        Ok(match (fields.get("out_biz_no"), is_refund) {
            // `refund_fee` is the trade's running total, not this refund's amount.
            (number, true) => Callback::Refund {
                trade_number: Some(trade_number),
                refund_number: number.unwrap_or_default().to_owned(),
                amount: None,
                running_total: fields.amount("refund_fee"),
                progress: refunds::succeeded(&fields),
            },
            (None, false) if fields.is_paid() => {
                Callback::Paid { trade_number, receipt: fields.receipt()? }
            }
            _ => Callback::Nothing,
        })
    }

    fn fields(&self) -> Fields {
        let charset = self.signed.get(b"charset".as_slice());
        let is_gbk = charset.is_some_and(|name| name.to_ascii_lowercase().starts_with(b"gb"));
        let encoding = if is_gbk { GB18030 } else { UTF_8 };
        let text = |bytes: &[u8]| encoding.decode_without_bom_handling(bytes).0.into_owned();
        Fields(self.signed.iter().map(|(name, value)| (text(name), text(value))).collect())
    }
}

fn read_payout(account: &Account, message: &Fields) -> Outcome<Callback> {
    let content = serde_json::from_str(message.require("biz_content")?);
    let content =
        envelope::scalars(content.map_err(|_| crate::channels::wire::missing("biz_content"))?);
    Ok(match (transfers::read_change(&content)?, message.get("app_id").unwrap_or_default()) {
        (None, _) => Callback::Nothing,
        (Some(payout), app_id) if app_id == account.app_id => Callback::Payout(payout),
        (Some(payout), app_id) => Callback::Mismatch {
            number: payout.number,
            detail: format!("a payout through app_id {app_id:?}"),
        },
    })
}
