//! The switches for automatic refunds, and for the channels that the shop offers.

use feiqian_shared::Gateway;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::ChannelId;
use serde_json::json;

use super::{BOOLEANS, OpsResult, Reader, Writer};
use crate::controls;
use crate::web::{Json, Request};

/// `None` is the switch for automatic refunds.
const SWITCHES: &[(&str, Option<ChannelId>)] = &[
    ("auto_refunds", None),
    ("wechat", Some(ChannelId::Wechat)),
    ("alipay", Some(ChannelId::Alipay)),
];

/// `GET /ops/switches`
pub(crate) async fn get(gateway: &Gateway, operator: Reader, _: &Request) -> OpsResult {
    show(gateway, &operator).await
}

/// `POST /ops/switches`
pub(crate) async fn set(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let fields = request.fields()?;
    let channel = fields.required("switch")?.one_of(SWITCHES)?;
    let on = fields.required("on")?.one_of(BOOLEANS)?;
    match channel {
        Some(channel) => controls::set_channel_open(gateway, &operator, channel, on).await?,
        None => controls::set_auto_refunds(gateway, &operator, on).await?,
    }
    show(gateway, &operator).await
}

async fn show(gateway: &Gateway, operator: &Operator) -> OpsResult {
    let switches = gateway.switches(&operator.merchant).read().await?;
    let is_on = |channel: Option<ChannelId>| {
        channel.map_or(switches.auto_refunds, |channel| !switches.channel(channel).closed)
    };
    Ok(Json(SWITCHES.iter().map(|(name, channel)| (*name, json!(is_on(*channel)))).collect()))
}
