//! Calls to a merchant's own order service, which prices refunds and is told their results.

use std::time::Duration;

use bytes::Bytes;
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{Event, NewRefund, Order, Refund, RefundState};
use feiqian_shared::notifications::{Notice, Wording};
use feiqian_shared::world::{Outgoing, check_url};
use feiqian_shared::{Gateway, form};

use crate::web::outgoing::{self, FORM};
use crate::web::{Fields, InputError, signature};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_ANSWER_BYTES: usize = 16 << 10;
pub(super) const MAX_REASON_CHARS: usize = 256;

pub(crate) static WORDING: Wording =
    Wording { request: result_request, is_acknowledged, timeout: TIMEOUT };

/// Asks what a refund is worth. The error says why the host gave no price.
pub(super) async fn price(
    gateway: &Gateway,
    merchant: &Merchant,
    host: &str,
    order: &Order,
    refund_id: &str,
) -> Result<NewRefund, String> {
    let host = check_url(host, gateway.reach()).map_err(|problem| format!("its URL {problem}"))?;
    let url = |action| format!("{}/order/refund/{action}", host.as_str().trim_end_matches('/'));
    let fields = [("orderCode", order.id.as_str()), ("refundId", refund_id)];
    let request = post(merchant, &url("price"), &fields)?;
    let outgoing = Outgoing { reach: gateway.reach(), ..Outgoing::new(request, TIMEOUT) };
    let answer = merchant.world().transport.send(outgoing, MAX_ANSWER_BYTES).await;
    let answer = answer.map_err(|error| error.to_string())?;
    if !answer.status().is_success() {
        return Err(format!("it answered HTTP {}", answer.status().as_u16()));
    }
    let answer = success(answer.body()).ok_or("it did not answer returnCode 200")?;
    let priced = read_price(&answer, refund_id).map_err(|error| error.to_string())?;
    Ok(NewRefund { notify_url: Some(url("notify_result")), ..priced })
}

fn read_price(answer: &Fields, refund_id: &str) -> Result<NewRefund, InputError> {
    let data = answer.required("data")?.object()?;
    data.optional("refundId", |field| field.one_of(&[(refund_id, ())]))?;
    let reason = data.raw("refundReason").unwrap_or_default();
    Ok(NewRefund {
        amount: Some(data.required("refundPrice")?.positive_fen()?),
        reason: reason.chars().take(MAX_REASON_CHARS).collect(),
        ..NewRefund::default()
    })
}

/// `S` or `F`, once the refund is final.
pub(super) fn result_code(refund: &Refund) -> Option<&'static str> {
    match refund.state {
        RefundState::Succeeded => Some("S"),
        RefundState::Failed => Some("F"),
        RefundState::Waiting | RefundState::Sending | RefundState::Processing => None,
    }
}

fn result_request(notice: &Notice<'_>) -> Result<http::Request<Bytes>, String> {
    let refund = match &notice.notification.event {
        Event::RefundFinished { number, .. } => notice.order.refund(number),
        Event::Paid(_) => None,
    };
    let refund = refund.ok_or("the shop API tells only of refunds")?;
    let fields = [
        ("orderCode", notice.order.id.as_str()),
        ("refundId", &refund.reference),
        ("refundResult", result_code(refund).ok_or("the refund is not final")?),
    ];
    post(notice.merchant, &notice.notification.url, &fields)
}

/// The signature goes in a header, where a host that does not expect one will not trip over it.
fn post(
    merchant: &Merchant,
    url: &str,
    fields: &[(&str, &str)],
) -> Result<http::Request<Bytes>, String> {
    let shop = merchant.settings.shop.as_ref().ok_or("the merchant no longer has a shop")?;
    let sign = signature::sign(fields.iter().copied(), shop.key.current());
    outgoing::post(url, FORM, &[("x-feiqian-sign", &sign)], form::encode(fields.iter().copied()))
}

fn success(body: &[u8]) -> Option<Fields> {
    Fields::of_body(body).filter(|answer| answer.raw("returnCode") == Some("200"))
}

fn is_acknowledged(body: &[u8]) -> bool {
    success(body).is_some()
}
