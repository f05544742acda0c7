//! A payment request, which reads almost the same in both modes.

use std::time::Duration;

use feiqian_shared::model::{ChannelId, Details, NewAttempt, NewOrder, OnRepeat, Order, Scene};
use feiqian_shared::world::{Reach, check_url};
use serde::{Deserialize, Serialize};

use super::auth::App;
use super::error::{AppError, Status};
use super::report::SIGNED_FIELDS;
use crate::web::signature::check_no_embedded_field;
use crate::web::{Fields, InputError};

const DEFAULT_LIFETIME_MINS: u64 = 10;
/// WeChat closes an unpaid trade after a week.
const MAX_LIFETIME_MINS: u64 = 7 * 24 * 60;
const MAX_URL_CHARS: usize = 300;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Api,
    Web,
}

/// The app API's fields that are stored with an order.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct OrderDetails {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) extra_param: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) remark: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sync_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) back_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) cancel_url: Option<String>,
}

impl OrderDetails {
    pub(super) fn of(order: &Order) -> feiqian_shared::Result<OrderDetails> {
        Ok(order.details.decode()?)
    }
}

/// What `payType` means, among those that a mode offers.
pub(super) fn pay_type<T: Clone>(fields: &Fields, offered: &[(&str, T)]) -> Result<T, AppError> {
    let field = fields.required("payType")?;
    field.text(20)?;
    field.one_of(offered).map_err(|error| Status::PayTypeNotOffered.with_message(error))
}

pub(super) fn order_number(fields: &Fields) -> Result<String, InputError> {
    fields.required("appOrderNo")?.identifier(24)
}

pub(super) fn payer_id(fields: &Fields) -> Result<Option<String>, InputError> {
    fields.optional("paymentUserID", |field| field.identifier(50))
}

/// `reach` limits the networks that the notification URL may lead to.
pub(super) fn new_order(
    app: &App,
    fields: &Fields,
    mode: Mode,
    reach: Reach,
) -> Result<NewOrder, InputError> {
    let reference = app.reference(order_number(fields)?);
    // These fields return in a string that we sign, so they must not look like further fields.
    // `asyncUrl` is checked only in web mode, where a payer could have set it.
    let payers_url = (mode == Mode::Web).then_some("asyncUrl");
    for name in ["appOrderNo", "extraParam"].into_iter().chain(payers_url) {
        check_no_embedded_field(name, fields.raw(name).unwrap_or_default(), SIGNED_FIELDS)?;
    }
    let amount = fields.required("fee")?.positive_fen()?;
    let subject = fields.optional_text("subject", 50)?;
    let user = fields.optional("appUserId", |field| field.identifier(50))?;
    // Java sends 0 for a number that was never set.
    let minutes = fields
        .optional("expireOutTime", |field| field.whole_number(0..=MAX_LIFETIME_MINS))?
        .filter(|minutes| *minutes > 0)
        .unwrap_or(DEFAULT_LIFETIME_MINS);
    let remark = fields.optional_text("reMark", 200)?;
    let url = |name, reach| url(app, fields, mode, name, reach);
    let web_url = |name| if mode == Mode::Web { url(name, Reach::Anywhere) } else { Ok(None) };
    let async_url = url("asyncUrl", reach)?;
    let details = OrderDetails {
        extra_param: fields.optional_text("extraParam", 500)?,
        remark: remark.clone().or_else(|| app.settings.remark.clone()),
        sync_url: url("syncUrl", Reach::Anywhere)?,
        back_url: web_url("backUrl")?,
        cancel_url: web_url("cancelUrl")?,
    };
    // The terms leave out `payType` and the fields that only some types need, since a payer may
    // change wallets. They also leave out the app's defaults, which may change before a repeat.
    let texts = [&subject, &remark, &user, &details.extra_param, &async_url, &details.sync_url];
    let terms = serde_json::json!([amount, minutes, texts]);
    let subject = subject.or_else(|| app.settings.subject.clone());
    let subject = subject.unwrap_or_else(|| app.merchant.settings.name.clone());
    Ok(NewOrder {
        on_repeat: OnRepeat::Replay { terms: terms.to_string() },
        lifetime: Some(Duration::from_mins(minutes)),
        user,
        refund_notify_url: async_url.or_else(|| app.settings.async_url.clone()),
        details: Details::new(&details),
        ..NewOrder::new(reference, subject, amount)
    })
}

/// An attempt that lasts as long as its order.
pub(super) fn new_attempt(
    channel: ChannelId,
    scene: Scene,
    async_url: Option<&String>,
) -> NewAttempt {
    NewAttempt {
        lifetime: Duration::from_mins(MAX_LIFETIME_MINS),
        notify_url: async_url.cloned(),
        ..NewAttempt::new(channel, scene)
    }
}

fn url(
    app: &App,
    fields: &Fields,
    mode: Mode,
    name: &str,
    reach: Reach,
) -> Result<Option<String>, InputError> {
    fields.optional(name, |field| {
        let text = field.text(MAX_URL_CHARS)?;
        let url = check_url(&text, reach).map_err(|problem| field.invalid(problem))?;
        let is_host = |host: &String| host.eq_ignore_ascii_case(url.host_str().unwrap_or_default());
        // The web `sign` covers no URL, so a payer could have changed this one.
        if mode == Mode::Web && !app.settings.hosts.iter().any(is_host) {
            return Err(field.invalid("must be on a host that is registered for the app"));
        }
        Ok(text)
    })
}
