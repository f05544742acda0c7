//! The PAY and REFUND notifications.

use std::time::Duration;

use bytes::Bytes;
use feiqian_shared::merchants::AppNotificationFormat;
use feiqian_shared::model::Event;
use feiqian_shared::payments::notifications::{NotificationContext, NotificationFormat};

use super::purchase::OrderDetails;
use super::report::{Report, State, refunded_amount};
use crate::web::outgoing::{FORM, post};

pub(crate) static NOTIFICATION_FORMAT: NotificationFormat = NotificationFormat {
    request,
    is_acknowledged: |body| body.trim_ascii().eq_ignore_ascii_case(b"SUCCESS"),
    timeout: Duration::from_secs(3),
};

fn request(notice: &NotificationContext<'_>) -> Result<http::Request<Bytes>, String> {
    let NotificationContext { merchant, order, notification, manual, .. } = notice;
    let app = merchant.settings.apps.get(&order.reference.scope).ok_or("the app is gone")?;
    let details = OrderDetails::of(order).map_err(|error| error.to_string())?;
    let mut report = Report {
        do_count: notification.send_count,
        send_type: (*manual).into(),
        ..Report::of(order, &details, notification.created_at)
    };
    if let Event::RefundFinished { number, refunded } = &notification.event {
        let refund = order.refund(number).ok_or("the refund is gone")?;
        report.method = "REFUND";
        report.status = State::of_refund(refund) as u8;
        report.refund_fee = Some(refunded_amount(refund));
        report.total_refund_fee = Some(*refunded);
    }
    let body = match app.notification_format {
        AppNotificationFormat::Fields => report.into_form(app.secret.current()),
        AppNotificationFormat::Param => report.into_param(app.secret.current()),
    };
    post(&notification.url, FORM, &[], body)
}
