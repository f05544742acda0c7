//! Opening and closing a channel.

use feiqian_shared::Gateway;

use super::{ONE_UPDATED, Updated, Writer};
use crate::controls;
use crate::shop::channels::PayChannel;
use crate::shop::{Data, ShopResult};
use crate::web::Request;

/// `POST /pay-crm/openOrClosePayChannel.do`: payments that have started are not affected.
pub(crate) async fn switch_channel(
    gateway: &Gateway,
    operator: Writer,
    request: &Request,
) -> ShopResult<Updated> {
    let fields = request.fields()?;
    let channel = PayChannel::read(&fields)?.channel;
    let open = fields.required("state")?.one_of(&[("0", false), ("1", true)])?;
    controls::set_channel_open(gateway, &operator, channel, open).await?;
    Ok(Data(ONE_UPDATED))
}
