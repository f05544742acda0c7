//! Renaming a channel.

use feiqian_shared::Gateway;
use feiqian_shared::books::actions::ActionKind;

use super::{ONE_UPDATED, Updated, Writer};
use crate::shop::channels::PayChannel;
use crate::shop::{Data, ShopResult};
use crate::web::Request;

/// `POST /pay-crm/editPayChannel.do`
pub(crate) async fn rename_channel(
    gateway: &Gateway,
    operator: Writer,
    request: &Request,
) -> ShopResult<Updated> {
    let fields = request.fields()?;
    let channel = PayChannel::read(&fields)?.channel;
    let name = fields.required("payChannelName")?.identifier(64)?;
    let action = gateway.action(&operator, ActionKind::RenameChannel, &format!("{channel} {name}"));
    action.take(gateway.switches(&operator.merchant).rename_channel(channel, &name)).await?;
    Ok(Data(ONE_UPDATED))
}
