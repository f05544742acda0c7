//! Paying inside a mobile app.

use std::collections::BTreeMap;

use feiqian_shared::model::{ChannelId, Launch, Scene};
use feiqian_shared::payments::orders::Started;
use feiqian_shared::{Error, Gateway};
use serde::Serialize;

use super::auth::{App, SignedRequest};
use super::error::Status;
use super::purchase::{self, Mode, OrderDetails};
use super::{AppResult, refund, signature, success};
use crate::web::{Fields, Reply, Request, Response, Value, normalize};

const PAY_TYPES: &[(&str, ChannelId)] =
    &[("WechatSDK", ChannelId::Wechat), ("AlipaySDK", ChannelId::Alipay)];

/// The fields that a payment has and a refund lacks, as [`normalize`] writes them.
const PAYMENT_FIELDS: &[&str] = &[
    "appid",
    "appuserid",
    "asyncurl",
    "backurl",
    "cancelurl",
    "expireouttime",
    "extraparam",
    "paymentuserid",
    "paytype",
    "subject",
    "syncurl",
];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Launched {
    pay_data: BTreeMap<String, String>,
    extra_param: String,
    sign: String,
}

/// `POST /api/v1/dopay`: returns the parameters for a wallet's SDK. It also accepts refunds.
pub(crate) async fn pay(gateway: &Gateway, signed: SignedRequest, _: &Request) -> Response {
    let (app, fields) = signed.into_parts();
    if fields.iter().any(belongs_to_a_payment) {
        launch(gateway, &app, &fields).await.into_response()
    } else {
        refund::request(gateway, &app, &fields).await.into_response()
    }
}

/// Mistaking a payment for a refund gives money away, while the reverse is only refused. So any
/// field of a payment counts, however it is spelt.
fn belongs_to_a_payment((name, value): (&str, &Value)) -> bool {
    let text = normalize(value.scalar().unwrap_or_default());
    let is_pay_type = PAY_TYPES.iter().any(|(pay_type, _)| normalize(pay_type) == text);
    // Only its case tells a payment's `reMark` from a refund's `remark`.
    let is_named = name == "reMark" || PAYMENT_FIELDS.contains(&normalize(name).as_str());
    (is_named && *value != Value::Null) || (is_pay_type && name != "remark")
}

async fn launch(gateway: &Gateway, app: &App, fields: &Fields) -> AppResult<Launched> {
    if fields.required("appId")?.text(32)? != app.id {
        return Err(Status::AnotherApp.with_message("appId must be the app that X-U names"));
    }
    let channel = purchase::pay_type(fields, PAY_TYPES)?;
    let new = purchase::new_order(app, fields, Mode::Api, gateway.reach())?;
    // Neither SDK needs `paymentUserID`, but it is validated in both modes.
    purchase::payer_id(fields)?;
    let attempt = purchase::new_attempt(channel, Scene::App, new.refund_notify_url.as_ref());

    let orders = gateway.orders(&app.merchant.id);
    let Started { order, launch, .. } = orders.place_and_pay(&new, &attempt).await?;
    let pay_data = match launch.map_err(Error::from)? {
        Launch::Parameters(parameters) => parameters,
        Launch::OrderString(text) => BTreeMap::from([("orderString".to_owned(), text)]),
        Launch::QrCode(_) | Launch::Redirect(_) => {
            return Err(Error::Internal("the channel gave nothing for an SDK".into()).into());
        }
    };
    Ok(success(Launched {
        sign: signature::pay_data(&pay_data, app.secret()).signature,
        extra_param: OrderDetails::of(&order)?.extra_param.unwrap_or_default(),
        pay_data,
    }))
}
