//! The channels that a shop's app may offer.

use feiqian_shared::Gateway;
use http::StatusCode;
use serde_json::{Value, json};

use crate::shop::channels::PayChannel;
use crate::shop::{Data, ShopError, ShopResult, default_merchant};
use crate::web::{InputError, Public, Request};

/// The channels are built in and have no creation time, but clients expect a number for it.
const CREATED_AT_MS: i64 = 1_463_723_694_000;

/// `GET /payment/gateway/getPaymentConfig.do`: every channel, open or closed.
pub(crate) async fn config(
    gateway: &Gateway,
    _: Public,
    request: &Request,
) -> ShopResult<Vec<Value>> {
    let fields = request.fields()?;

    let unknown = || ShopError::new(StatusCode::NOT_FOUND, "merchant has no shop here");
    let id = &match fields.raw("merchant") {
        Some(id) => gateway.merchants().listed(id).await?.ok_or_else(unknown)?,
        None => default_merchant(gateway).await?.ok_or(InputError::missing("merchant"))?,
    };
    request.set_merchant(id);
    let merchant = gateway.merchants().get(id).await?;
    merchant.settings.shop.as_ref().ok_or_else(unknown)?;

    let switches = gateway.switches(id).read().await?;
    let channels = PayChannel::offered_by(&merchant).map(|channel| {
        json!({
            "id": channel.id,
            "createtime": CREATED_AT_MS,
            "updatetime": switches.channel(channel.channel).updated_at,
            "payChannel": channel.code,
            "payChannelName": channel.name(&switches),
            "state": u8::from(channel.is_open(&switches)),
            "payRequestUrl": merchant.url("/payment/toPay.do"),
            "version": null,
            "payType": 0,
            "priority": 10,
        })
    });
    Ok(Data(channels.collect()))
}
