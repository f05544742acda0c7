//! The notification to a terminal's `target` URL that its pre-order is paid.

use std::time::Duration;

use bytes::Bytes;
use feiqian_shared::model::Event;
use feiqian_shared::payments::notifications::{NotificationContext, NotificationFormat};
use feiqian_shared::signing::hmac_sha256;
use serde_json::Value;

use super::view::{self, AttemptDetails};
use crate::web::{JSON, outgoing};

pub(crate) static NOTIFICATION_FORMAT: NotificationFormat = NotificationFormat {
    request,
    is_acknowledged: |body| body.trim_ascii().eq_ignore_ascii_case(b"success"),
    timeout: Duration::from_secs(5),
};

fn request(notice: &NotificationContext<'_>) -> Result<http::Request<Bytes>, String> {
    let Event::Paid(number) = &notice.notification.event else {
        return Err("tills are told only of payments".into());
    };
    let attempt = notice.order.attempt(number).ok_or("the payment is missing")?;
    let terminal = attempt.trade.context.till.as_ref().map(|till| till.terminal.clone());
    let mut data = view::attempt(notice.order, attempt).map_err(|error| error.to_string())?;
    let store = AttemptDetails::of(attempt).map_err(|error| error.to_string())?.store;
    data.insert("client_terminal_sn".into(), terminal.unwrap_or_default().into());
    data.insert("client_store_sn".into(), store.into());
    let body = Value::from(data).to_string();

    let key =
        notice.merchant.settings.pos_notification_key().ok_or("pos.notification_key is not set")?;
    let timestamp = notice.world.now().secs().to_string();
    let signature = hex::encode(hmac_sha256(key.expose(), format!("{timestamp}.{body}")));
    let headers = [("x-feiqian-timestamp", &*timestamp), ("x-feiqian-signature", &*signature)];
    outgoing::post(&notice.notification.url, JSON, &headers, body)
}
