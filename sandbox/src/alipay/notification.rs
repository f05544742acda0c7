//! What Alipay signs for the merchant: notifications, and the query added to `return_url`.

use serde_json::{Value, json};

use super::form::{self, Form};
use super::{payouts, trades};
use crate::beijing::{self, plain};
use crate::books::{Channel, Event, Payout, PayoutState, Scene, State, Trade};
use crate::context::Context;
use crate::crypto::signing::SigningMode;
use crate::money::yuan;
use crate::wire::tamper::Tamper;
use crate::wire::{self, Request};

pub(crate) fn build(
    context: &Context,
    url: &str,
    trade: &Trade,
    event: Event,
    tamper: &Tamper,
) -> Option<Request> {
    let (sequence, event_fields) = event_fields(trade, event)?;
    let charset = form::charset(trade.alipay.in_gbk || tamper.in_gbk);
    let details = json!({
        "charset": charset,
        "notify_type": "trade_status_sync",
        "notify_id": format!("{}{sequence:06}", trade.transaction_id()),
        "notify_time": plain(context.now_ms),
        "app_id": tamper.app_id,
        "auth_app_id": tamper.app_id,
        "seller_id": tamper.mch_id,
        "subject": trade.subject,
        "body": trade.alipay.body,
        "passback_params": trade.passback,
        "gmt_create": plain(trade.created_ms),
        "gmt_payment": trade.paid_ms().map(plain),
    });
    let details = wire::merge([details, trades::buyer(trade, "buyer_id"), event_fields]);
    let body = signed_form(context, trade, details, tamper.probe);
    wire::post(url, &format!("application/x-www-form-urlencoded; charset={charset}"), body)
}

/// The message that goes to the app's gateway URL when a payout changes.
pub(crate) fn build_for_payout(context: &Context, url: &str, payout: &Payout) -> Option<Request> {
    let sequence = u8::from(payout.state == PayoutState::Returned);
    let message = json!({
        "msg_method": "alipay.fund.trans.order.changed",
        "app_id": payout.app_id,
        "notify_id": format!("{}{sequence:02}", payout.transfer_id()),
        "utc_timestamp": context.now_ms.to_string(),
        "version": "1.1",
        "charset": "UTF-8",
        "biz_content": payouts::change(payout).to_string(),
    });
    let body = sign(context, &message, payout.mode, false);
    wire::post(url, "application/x-www-form-urlencoded; charset=UTF-8", body)
}

/// The notification's sequence number within the trade, and the fields specific to `event`.
fn event_fields(trade: &Trade, event: Event) -> Option<(usize, Value)> {
    Some(match (event, trade.state) {
        (Event::Paid, _) => {
            let payment = json!({
                "trade_status": "TRADE_SUCCESS",
                "fund_bill_list": trades::fund_bills(trade, "fundChannel").to_string(),
            });
            (0, wire::merge([payment, trades::amounts(trade.amount, trade.coupon)]))
        }
        (Event::Closed, State::Closed { at_ms, .. }) => {
            (0, json!({ "trade_status": "TRADE_CLOSED", "gmt_close": plain(at_ms) }))
        }
        (Event::Closed, _) => return None,
        (Event::Refunded(index), _) => {
            let refund = trade.refunds.get(index)?;
            let running_total = trade.refunded_through(index);
            let is_full = running_total == trade.amount;
            let event_fields = json!({
                "trade_status": if is_full { "TRADE_CLOSED" } else { "TRADE_SUCCESS" },
                "out_biz_no": refund.number,
                "refund_fee": yuan(running_total),
                "gmt_refund": beijing::format(refund.ends_ms, "%Y-%m-%d %H:%M:%S%.3f"),
                "gmt_close": is_full.then(|| plain(refund.ends_ms)),
            });
            (index + 1, event_fields)
        }
    })
}

/// The trade's `return_url` with Alipay's signed query, which says nothing of the outcome.
pub(crate) fn return_url(context: &Context, trade: &Trade) -> Option<String> {
    let mut url = wire::web_url(trade.alipay.return_url.as_deref()?)?;
    let product = if trade.scene == Scene::DesktopWeb { "page" } else { "wap" };
    let details = json!({
        "charset": form::charset(trade.alipay.in_gbk),
        "method": format!("alipay.trade.{product}.pay.return"),
        "timestamp": plain(context.now_ms),
    });
    let own_query = url.query().map(|query| format!("{query}&")).unwrap_or_default();
    url.set_query(Some(&(own_query + &signed_form(context, trade, details, false))));
    Some(url.into())
}

fn signed_form(context: &Context, trade: &Trade, details: Value, corrupt: bool) -> String {
    let seller = context.books.seller(trade.owner());
    let common = json!({
        "app_id": seller.caller().alipay_app_id,
        "auth_app_id": seller.merchant.alipay_app_id,
        "seller_id": seller.merchant.seller_id,
        "total_amount": yuan(trade.amount),
        "version": "1.0",
    });
    sign(context, &wire::merge([common, trades::numbers(trade), details]), trade.mode, corrupt)
}

fn sign(context: &Context, fields: &Value, mode: SigningMode, corrupt: bool) -> String {
    let mut form = Form::from_json(fields);
    let signer = context.keys.signer(context.certificate(Channel::Alipay, mode).as_ref());
    form.set("sign", &signer.sign_or_corrupt(&form.signed_bytes(|_, _| true), corrupt));
    form.set("sign_type", "RSA2");
    form.encode()
}
