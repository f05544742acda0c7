//! Calls to a merchant's own order service, which has orders and prices refunds, and is told of
//! payments and of refunds' results.

use std::time::Duration;

use bytes::Bytes;
use feiqian_shared::merchants::Merchant;
use feiqian_shared::model::{Event, NewRefund, Order, Refund, RefundState};
use feiqian_shared::payments::notifications::{NotificationContext, NotificationFormat};
use feiqian_shared::world::{Outgoing, check_url, content};
use feiqian_shared::{Gateway, form};
use http::StatusCode;

use super::channels::Choice;
use super::code_of;
use crate::web::outgoing::{self, FORM};
use crate::web::{Fields, InputError, signature};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_RESPONSE_BYTES: usize = 16 << 10;
pub(super) const MAX_REASON_CHARS: usize = 256;

pub(crate) static NOTIFICATION_FORMAT: NotificationFormat =
    NotificationFormat { request: notice_request, is_acknowledged, timeout: TIMEOUT };

const SIGN_HEADER: &str = "x-feiqian-sign";

pub(super) struct OrderHost<'a> {
    gateway: &'a Gateway,
    merchant: &'a Merchant,
    base_url: &'a str,
}

/// Why a call to the order host gave no usable response.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("it answered 404")]
    NotFound,
    #[error("{0}")]
    Other(String),
}

fn other(reason: impl ToString) -> Failure {
    Failure::Other(reason.to_string())
}

impl<'a> OrderHost<'a> {
    pub(super) fn of(gateway: &'a Gateway, merchant: &'a Merchant) -> Option<OrderHost<'a>> {
        let base_url = merchant.settings.shop.as_ref()?.order_host.as_deref()?;
        Some(OrderHost { gateway, merchant, base_url })
    }

    /// Where the host is told that one of its orders is paid.
    pub(super) fn update_url(&self) -> Result<String, Failure> {
        self.url("update")
    }

    pub(super) async fn detail(&self, code: &str) -> Result<Fields, Failure> {
        let sign = sign(self.merchant, &[("orderCode", code)]).map_err(other)?;
        let request =
            http::Request::get(self.url(&format!("detail/{code}"))?).header(SIGN_HEADER, sign);
        self.send(request.body(Bytes::new()).map_err(other)?).await
    }

    /// Asks what a refund is worth.
    pub(super) async fn price(&self, order: &Order, refund_id: &str) -> Result<NewRefund, Failure> {
        let fields = [("orderCode", code_of(order)), ("refundId", refund_id)];
        let request = post(self.merchant, &self.url("refund/price")?, &fields).map_err(other)?;
        let priced = read_price(&self.send(request).await?, refund_id).map_err(other)?;
        Ok(NewRefund { notify_url: Some(self.url("refund/notify_result")?), ..priced })
    }

    fn url(&self, action: &str) -> Result<String, Failure> {
        let host = check_url(self.base_url, self.gateway.reach());
        let host = host.map_err(|problem| other(format!("its URL {problem}")))?;
        Ok(format!("{}/order/{action}", host.as_str().trim_end_matches('/')))
    }

    /// Sends a request, and returns the `data` of its response.
    async fn send(&self, request: http::Request<Bytes>) -> Result<Fields, Failure> {
        let outgoing = Outgoing { reach: self.gateway.reach(), ..Outgoing::new(request, TIMEOUT) };
        let response = self.merchant.world().transport.send(outgoing, MAX_RESPONSE_BYTES).await;
        let response = response.map_err(other)?;
        let text = content::visible_text(&content::answer_text(&response, MAX_RESPONSE_BYTES));
        let body = Fields::of_body(text.as_bytes()).unwrap_or_default();
        match (response.status(), body.raw("returnCode")) {
            (StatusCode::NOT_FOUND, _) | (_, Some("404")) => Err(Failure::NotFound),
            (status, _) if !status.is_success() => {
                Err(other(format!("it answered HTTP {}", status.as_u16())))
            }
            (_, Some("200")) => body.required("data").and_then(|data| data.object()).map_err(other),
            _ => Err(other("it did not answer returnCode 200")),
        }
    }
}

fn read_price(data: &Fields, refund_id: &str) -> Result<NewRefund, InputError> {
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

fn notice_request(notice: &NotificationContext<'_>) -> Result<http::Request<Bytes>, String> {
    let NotificationContext { merchant, order, notification, .. } = notice;
    let code = ("orderCode", code_of(order));
    match &notification.event {
        Event::Paid(number) => {
            let choice = order.attempt(number).map_or(Ok(None), Choice::of);
            let choice = choice.map_err(|error| error.to_string())?.ok_or("the payment is gone")?;
            let paid = order.amount.to_string();
            // With only the first two fields, the signature would equal that of a payer's
            // `toPay.do`.
            let fields =
                [code, ("payChannel", choice.code()), ("orderStatus", "PAID"), ("payFee", &paid)];
            post(merchant, &notification.url, &fields)
        }
        Event::Published { .. } => Err("an order host is sent no events".into()),
        Event::RefundFinished { number, .. } => {
            let refund = order.refund(number).ok_or("the refund is gone")?;
            let result = result_code(refund).ok_or("the refund is not final")?;
            let fields = [code, ("refundId", &refund.reference), ("refundResult", result)];
            post(merchant, &notification.url, &fields)
        }
    }
}

/// The signature goes in a header, so that a host that does not check it sees no unknown field.
fn post(
    merchant: &Merchant,
    url: &str,
    fields: &[(&str, &str)],
) -> Result<http::Request<Bytes>, String> {
    let sign = sign(merchant, fields)?;
    outgoing::post(url, FORM, &[(SIGN_HEADER, &sign)], form::encode(fields.iter().copied()))
}

fn sign(merchant: &Merchant, fields: &[(&str, &str)]) -> Result<String, String> {
    let shop = merchant.settings.shop.as_ref().ok_or("the merchant no longer has a shop")?;
    Ok(signature::sign(fields.iter().copied(), shop.key.current()))
}

fn is_acknowledged(body: &[u8]) -> bool {
    Fields::of_body(body).is_some_and(|response| response.raw("returnCode") == Some("200"))
}
