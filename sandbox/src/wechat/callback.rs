//! WeChat Pay's signed and encrypted callbacks.

use serde_json::json;

use super::encryption::encrypt;
use super::{orders, refunds, signature};
use crate::beijing;
use crate::books::{Event, Trade};
use crate::context::Context;
use crate::wire::tamper::Tamper;
use crate::wire::{self, Request};

pub(crate) fn build(
    context: &Context,
    url: &str,
    trade: &Trade,
    event: Event,
    tamper: &Tamper,
) -> Option<Request> {
    let account = context.books.account(&trade.merchant);
    let (kind, status, summary, sequence, mode, plaintext) = match event {
        Event::Closed => return None,
        Event::Paid => {
            let forged = json!({ "appid": tamper.app_id, "mchid": tamper.mch_id });
            let plaintext =
                wire::merge([orders::describe(&account, &trade.as_when_paid()), forged]);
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
    let resource = encrypt(context, &account, kind, &plaintext.to_string())?;
    let body = json!({
        "id": format!("EV-{:012}-{sequence:02}", trade.id),
        "create_time": beijing::rfc3339(context.now_ms),
        "event_type": format!("{}.{status}", kind.to_uppercase()),
        "resource_type": "encrypt-resource",
        "summary": summary,
        "resource": wire::merge([resource, json!({ "original_type": kind })]),
    });
    let mut request = wire::post(url, "application/json", body.to_string())?;
    let headers = signature::headers(context, &account, mode, request.body(), tamper.probe);
    request.headers_mut().extend(headers);
    Some(request)
}
