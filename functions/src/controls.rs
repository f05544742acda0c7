//! Operator actions that the shop's CRM and the console share, so that both log them alike.

use feiqian_shared::books::actions::ActionKind;
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{ChannelId, Denial, Order, RefundNo};
use feiqian_shared::store::Stored;
use feiqian_shared::{Gateway, Result};

pub(crate) async fn set_auto_refunds(
    gateway: &Gateway,
    operator: &Operator,
    on: bool,
) -> Result<()> {
    let kind = if on { ActionKind::AutoRefundsOn } else { ActionKind::AutoRefundsOff };
    let action = gateway.action(operator, kind, "");
    action.take(gateway.switches(&operator.merchant).set_auto_refunds(on)).await
}

pub(crate) async fn set_channel_open(
    gateway: &Gateway,
    operator: &Operator,
    channel: ChannelId,
    open: bool,
) -> Result<()> {
    let kind = if open { ActionKind::OpenChannel } else { ActionKind::CloseChannel };
    let action = gateway.action(operator, kind, channel.name());
    action.take(gateway.switches(&operator.merchant).set_channel_open(channel, open)).await
}

pub(crate) async fn suspend_refund(
    gateway: &Gateway,
    operator: &Operator,
    order: Stored<Order>,
    number: &RefundNo,
    suspended: bool,
) -> Result<Stored<Order>> {
    // Checked first, so that a mistyped number is not logged in the order's timeline.
    order.refund(number).ok_or(Denial::NoSuchRefund)?;
    let kind = if suspended { ActionKind::SuspendRefund } else { ActionKind::ResumeRefund };
    let action = gateway.action(operator, kind, number.as_str()).on(&order.id);
    action.take(gateway.orders(&operator.merchant).suspend_refund(order, number, suspended)).await
}
