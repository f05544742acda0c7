//! `GET` and `POST /ops/switches`: automatic refunds, and the channels that the shop offers.

use feiqian_shared::Gateway;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::ChannelId;
use http::Method;
use serde_json::json;

use super::{Answer, BOOLEANS, OpsError, reader_or_writer};
use crate::controls;
use crate::web::{Fields, Json, Request};

/// `None` is the switch for automatic refunds.
const SWITCHES: &[(&str, Option<ChannelId>)] = &[
    ("auto_refunds", None),
    ("wechat", Some(ChannelId::Wechat)),
    ("alipay", Some(ChannelId::Alipay)),
];

pub(crate) async fn switches(gateway: &Gateway, request: &Request) -> Answer {
    let operator = reader_or_writer(gateway, request).await?;
    if request.method == Method::POST {
        set(gateway, &operator, &request.fields()?).await?;
    }
    let switches = gateway.switches(&operator.merchant).read().await?;
    let is_on = |channel: Option<ChannelId>| {
        channel.map_or(switches.auto_refunds, |channel| !switches.channel(channel).closed)
    };
    Ok(Json(SWITCHES.iter().map(|(name, channel)| (*name, json!(is_on(*channel)))).collect()))
}

async fn set(gateway: &Gateway, operator: &Operator, fields: &Fields) -> Result<(), OpsError> {
    let channel = fields.required("switch")?.one_of(SWITCHES)?;
    let on = fields.required("on")?.one_of(BOOLEANS)?;
    match channel {
        Some(channel) => Ok(controls::set_channel_open(gateway, operator, channel, on).await?),
        None => Ok(controls::set_auto_refunds(gateway, operator, on).await?),
    }
}
