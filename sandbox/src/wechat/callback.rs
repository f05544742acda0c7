//! WeChat Pay's signed and encrypted callbacks.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::{orders, refunds, signature};
use crate::accounts::Account;
use crate::beijing;
use crate::books::{Event, Trade};
use crate::callbacks::Tamper;
use crate::desk::Desk;
use crate::wire::{self, Request};

pub(crate) fn build(
    desk: &Desk,
    url: &str,
    trade: &Trade,
    event: Event,
    tamper: &Tamper,
) -> Option<Request> {
    let account = desk.books.account(&trade.merchant);
    let (kind, status, summary, sequence, mode, plaintext) = match event {
        Event::Closed => return None,
        Event::Paid => {
            let forged = json!({ "appid": tamper.app_id, "mchid": tamper.mch_id });
            let plaintext = wire::merge([orders::describe(&account, &trade.as_paid()), forged]);
            ("transaction", "SUCCESS", "支付成功", 0, trade.mode, plaintext)
        }
        Event::Refunded(index) => {
            let refund = trade.refunds.get(index)?;
            let status = refunds::status(refund);
            let details = json!({ "mchid": account.mch_id, "refund_status": status });
            let plaintext = wire::merge([refunds::describe(trade, index, refund), details]);
            ("refund", status, "退款结果", index + 1, refund.mode, plaintext)
        }
    };
    let resource = encrypt(desk, &account, kind, &plaintext.to_string())?;
    let body = json!({
        "id": format!("EV-{:012}-{sequence:02}", trade.id),
        "create_time": beijing::rfc3339(desk.now_ms),
        "event_type": format!("{}.{status}", kind.to_uppercase()),
        "resource_type": "encrypt-resource",
        "summary": summary,
        "resource": wire::merge([resource, json!({ "original_type": kind })]),
    });
    let mut request = wire::post(url, "application/json", body.to_string())?;
    let headers = signature::headers(desk, &account, mode, request.body(), tamper.probe);
    request.headers_mut().extend(headers);
    Some(request)
}

pub(super) fn encrypt(
    desk: &Desk,
    account: &Account,
    associated_data: &str,
    plaintext: &str,
) -> Option<Value> {
    let key = LessSafeKey::new(UnboundKey::new(&AES_256_GCM, account.api_v3_key.as_bytes()).ok()?);
    let nonce = desk.random_hex::<6>();
    let iv = Nonce::try_assume_unique_for_key(nonce.as_bytes()).ok()?;
    let mut sealed = plaintext.as_bytes().to_vec();
    key.seal_in_place_append_tag(iv, Aad::from(associated_data), &mut sealed).ok()?;
    Some(json!({
        "algorithm": "AEAD_AES_256_GCM",
        "ciphertext": BASE64_STANDARD.encode(sealed),
        "nonce": nonce,
        "associated_data": associated_data,
    }))
}
