//! Paying inside a mobile app.

use std::collections::BTreeMap;

use feiqian_shared::model::{ChannelId, Launch, Scene};
use feiqian_shared::orders::Started;
use feiqian_shared::{Error, Gateway};
use serde::Serialize;

use super::auth::{self, App};
use super::error::{AppError, Status};
use super::purchase::{self, Extras, Mode};
use super::{Answer, refund, signature, success};
use crate::web::{Fields, Reply, Request, Response};

const PAY_TYPES: &[(&str, ChannelId)] =
    &[("WechatSDK", ChannelId::Wechat), ("AlipaySDK", ChannelId::Alipay)];

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Launched {
    pay_data: BTreeMap<String, String>,
    extra_param: String,
    sign: String,
}

/// `POST /api/v1/dopay`: an app gets what a wallet's SDK is started with. Refunds may come here too.
pub(crate) async fn pay(gateway: &Gateway, request: &Request) -> Result<Response, AppError> {
    let (app, fields) = auth::by_headers(gateway, request).await?;
    Ok(if fields.required("payType").is_err() && fields.required("appId").is_err() {
        refund::request(gateway, &app, &fields).await.into_response()
    } else {
        launch(gateway, &app, &fields).await.into_response()
    })
}

async fn launch(gateway: &Gateway, app: &App, fields: &Fields) -> Answer<Launched> {
    if fields.required("appId")?.text(32)? != app.id {
        return Err(Status::AnotherApp.because("appId must be the app that X-U names"));
    }
    let channel = purchase::pay_type(fields, PAY_TYPES)?;
    let new = purchase::new_order(app, fields, Mode::Api, gateway.reach())?;
    // Neither SDK needs it, but its limit holds in both modes.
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
        extra_param: Extras::of(&order).extra_param.unwrap_or_default(),
        pay_data,
    }))
}
