//! The switches for automatic refunds, for payouts, and for the channels that the shop offers.

use feiqian_shared::Gateway;
use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::ChannelId;
use serde_json::json;

use super::{BOOLEANS, OpsResult, Reader, Writer};
use crate::controls;
use crate::web::{Json, Request};

#[derive(Clone, Copy)]
enum Switch {
    AutoRefunds,
    Payouts,
    Channel(ChannelId),
}

const SWITCHES: &[(&str, Switch)] = &[
    ("auto_refunds", Switch::AutoRefunds),
    ("payouts", Switch::Payouts),
    ("wechat", Switch::Channel(ChannelId::Wechat)),
    ("alipay", Switch::Channel(ChannelId::Alipay)),
];

/// `GET /ops/switches`
pub(crate) async fn get(gateway: &Gateway, operator: Reader, _: &Request) -> OpsResult {
    show(gateway, &operator).await
}

/// `POST /ops/switches`
pub(crate) async fn set(gateway: &Gateway, operator: Writer, request: &Request) -> OpsResult {
    let fields = request.fields()?;
    let switch = fields.required("switch")?.one_of(SWITCHES)?;
    let on = fields.required("on")?.one_of(BOOLEANS)?;
    match switch {
        Switch::Channel(channel) => {
            controls::set_channel_open(gateway, &operator, channel, on).await?
        }
        Switch::AutoRefunds => controls::set_auto_refunds(gateway, &operator, on).await?,
        Switch::Payouts => {
            let kind = if on { ActionKind::PayoutsOn } else { ActionKind::PayoutsOff };
            let payouts = gateway.payouts(&operator.merchant);
            gateway.action(&operator, kind, "").take(payouts.set_switch(on)).await?;
        }
    }
    show(gateway, &operator).await
}

async fn show(gateway: &Gateway, operator: &Operator) -> OpsResult {
    let switches = gateway.switches(&operator.merchant).read().await?;
    let payouts = gateway.payouts(&operator.merchant).is_switched_on().await?;
    let is_on = |switch| match switch {
        Switch::AutoRefunds => switches.auto_refunds,
        Switch::Payouts => payouts,
        Switch::Channel(channel) => !switches.channel(channel).closed,
    };
    Ok(Json(SWITCHES.iter().map(|(name, switch)| (*name, json!(is_on(*switch)))).collect()))
}
