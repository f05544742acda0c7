//! The payment notification to a business system: a signed GET to its `callback_url`.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use feiqian_shared::form;
use feiqian_shared::model::{Consumption, Event};
use feiqian_shared::payments::notifications::{NotificationContext, NotificationFormat};
use feiqian_shared::signing::hidden_field;

use super::VERSION;
use super::gateways::PayGateway;
use crate::web::{Fields, InputError, signature};

pub(crate) static NOTIFICATION_FORMAT: NotificationFormat =
    NotificationFormat { request, is_acknowledged, timeout: Duration::from_secs(5) };

/// A notification's fields, and `api_service_code`, which would make its signature valid for a
/// request to the gateway.
const RESERVED: &[&str] = &[
    "api_service_code",
    "biz_trade_no",
    "client_code",
    "consume_fee",
    "gateway_code",
    "nonce_str",
    "payment_fee",
    "recharge_fee",
    "return_code",
    "return_msg",
    "sign",
    "v",
];

fn request(notice: &NotificationContext<'_>) -> Result<http::Request<Bytes>, String> {
    let NotificationContext { merchant, order, notification, world, .. } = notice;
    let attempt = match &notification.event {
        Event::Paid(number) => order.attempt(number),
        Event::RefundFinished { .. } | Event::Published { .. } => None,
    };
    let attempt = attempt.ok_or("the wallet API tells only of payments")?;
    let gateway = PayGateway::of(attempt.trade.channel).ok_or("the channel is no gateway")?;
    let client = &order.reference.scope;
    let settings = merchant.settings.wallet.as_ref();
    let keys = settings.and_then(|wallet| wallet.clients.get(client));
    let key = keys.ok_or("the client is no longer in the merchant's settings")?.current();

    let (code, message) = match order.wallet.as_ref().and_then(|wallet| wallet.consumption) {
        Some(Consumption::Failed) => {
            ("CONSUME_FAIL", "the account is locked or its balance too low")
        }
        _ => ("SUCCESS", ""),
    };
    let mut fields = vec![
        ("v", VERSION.to_owned()),
        ("client_code", client.clone()),
        ("nonce_str", world.random.hex(16)),
        ("return_code", code.to_owned()),
        ("return_msg", message.to_owned()),
        ("biz_trade_no", order.reference.number.clone()),
        ("gateway_code", gateway.code.to_owned()),
        ("recharge_fee", attempt.credit().to_string()),
        ("payment_fee", attempt.trade.amount.to_string()),
        ("consume_fee", order.amount.to_string()),
    ];
    let query = if settings.is_some_and(|wallet| wallet.sign_callback_query) {
        own_query(&notification.url).map_err(|error| error.to_string())?
    } else {
        BTreeMap::new()
    };
    let query = query.iter().map(|(name, value)| (name.as_str(), value.clone()));
    fields.push(("sign", signature::sign(fields.iter().cloned().chain(query), key)));
    let url = form::append_query(&notification.url, &form::encode(fields));
    http::Request::get(url).body(Bytes::new()).map_err(|error| error.to_string())
}

/// A callback URL's own parameters. They are refused if, once signed, they could be mistaken for
/// the notification's fields.
pub(super) fn own_query(url: &str) -> Result<BTreeMap<String, String>, InputError> {
    let url = url::Url::parse(url).map_err(|error| InputError::invalid("callback_url", error))?;
    let mut query = BTreeMap::new();
    for (name, value) in url.query_pairs().into_owned() {
        let is_unclear = hidden_field(&format!("&{name}={value}"), RESERVED).is_some()
            || name.contains(['&', '='])
            || query.insert(name, value).is_some();
        if is_unclear {
            let problem = "must not repeat a parameter, or use a notification's own, in its query";
            return Err(InputError::invalid("callback_url", problem));
        }
    }
    Ok(query)
}

fn is_acknowledged(body: &[u8]) -> bool {
    Fields::of_body(body).is_some_and(|response| response.raw("return_code") == Some("SUCCESS"))
}
