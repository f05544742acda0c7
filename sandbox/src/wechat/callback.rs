//! WeChat Pay's signed and encrypted callbacks.

use serde_json::{Value, json};

use super::encryption::encrypt;
use super::{payouts, refunds, report, signature};
use crate::beijing;
use crate::books::accounts::Account;
use crate::books::{Event, Payout, Trade};
use crate::context::Context;
use crate::crypto::signing::SigningMode;
use crate::wire::tamper::Tamper;
use crate::wire::{self, Request};

pub(crate) fn build(
    context: &Context,
    url: &str,
    trade: &Trade,
    event: Event,
    tamper: &Tamper,
) -> Option<Request> {
    let seller = context.books.seller(trade.owner());
    let (kind, status, summary, sequence, mode, plaintext) = match event {
        Event::Closed => return None,
        Event::Paid => {
            let app_field = if seller.provider.is_some() { "sp_appid" } else { "appid" };
            let forged = json!({
                app_field: tamper.app_id,
                report::merchant_field(&seller): tamper.mch_id,
                "sp_mchid": tamper.provider_id,
            });
            let plaintext = wire::merge([report::describe(&seller, &trade.as_when_paid()), forged]);
            ("transaction", "SUCCESS", "支付成功", 0, trade.mode, plaintext)
        }
        Event::Refunded(index) => {
            let refund = trade.refunds.get(index)?;
            let status = refunds::status(refund);
            let plaintext = wire::merge([
                refunds::describe(trade, index, refund),
                report::merchant_ids(&seller),
                json!({ "refund_status": status }),
            ]);
            ("refund", status, "退款结果", index + 1, refund.mode, plaintext)
        }
    };
    let callback = Callback {
        id: format!("EV-{:012}-{sequence:02}", trade.id),
        event_type: format!("{}.{status}", kind.to_uppercase()),
        kind,
        summary,
        mode,
        plaintext,
    };
    callback.seal(context, url, seller.caller(), tamper)
}

pub(crate) fn build_for_payout(
    context: &Context,
    url: &str,
    payout: &Payout,
    tamper: &Tamper,
) -> Option<Request> {
    let account = context.books.account(&payout.merchant);
    let forged = json!({ "mch_id": tamper.mch_id });
    let callback = Callback {
        id: format!("EV-T{:012}", payout.id),
        event_type: "MCHTRANSFER.BILL.FINISHED".to_owned(),
        kind: "mch_payment",
        summary: "商家转账单据终态通知",
        mode: payout.mode,
        plaintext: wire::merge([payouts::describe(&account, payout), forged]),
    };
    callback.seal(context, url, &account, tamper)
}

struct Callback {
    id: String,
    event_type: String,
    kind: &'static str,
    summary: &'static str,
    mode: SigningMode,
    plaintext: Value,
}

impl Callback {
    /// Encrypts and signs the callback for `account`.
    fn seal(
        self,
        context: &Context,
        url: &str,
        account: &Account,
        tamper: &Tamper,
    ) -> Option<Request> {
        let resource = encrypt(context, account, self.kind, &self.plaintext.to_string())?;
        let body = json!({
            "id": self.id,
            "create_time": beijing::rfc3339(context.now_ms),
            "event_type": self.event_type,
            "resource_type": "encrypt-resource",
            "summary": self.summary,
            "resource": wire::merge([resource, json!({ "original_type": self.kind })]),
        });
        let mut request = wire::post(url, "application/json", body.to_string())?;
        let headers = signature::headers(context, account, self.mode, request.body(), tamper.probe);
        request.headers_mut().extend(headers);
        Some(request)
    }
}
