//! Listing the channels.

use feiqian_shared::Gateway;
use serde_json::json;

use super::{Listing, Reader};
use crate::shop::channels::PayChannel;
use crate::shop::{Data, ShopResult};
use crate::web::Request;

/// `GET /pay-crm/queryPayChannel.do`
pub(crate) async fn query_channels(
    gateway: &Gateway,
    operator: Reader,
    _: &Request,
) -> ShopResult<Listing> {
    let merchant = gateway.merchants().get(&operator.merchant).await?;
    let switches = gateway.switches(&merchant.id).read().await?;
    let rows = PayChannel::offered_by(&merchant).map(|channel| {
        json!({
            "payChannelName": channel.name(&switches),
            "payChannel": channel.code,
            "state": if channel.is_open(&switches) { "1" } else { "0" },
        })
    });
    let content: Vec<_> = rows.collect();
    Ok(Data(Listing { total_elements: content.len() as u64, content }))
}
