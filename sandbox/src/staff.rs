//! What a merchant's staff do on a channel's own website.

use crate::books::{Channel, DeliveryId, Event, Refund, Trade};
use crate::callbacks::Batch;
use crate::context::Context;
use crate::wire::rejection::Rejection;
use crate::wire::tamper::Tamper;

/// Refunds at once, under a number of the channel's choosing.
///
/// Alipay sends its usual refund notification, and Shouqianba sends none. WeChat notifies only a
/// merchant who has configured a URL for such refunds, so at WeChat `callbacks` defaults to 0.
pub(crate) fn refund(
    context: &mut Context,
    mut trade: Trade,
    amount: i64,
    callbacks: Option<usize>,
) -> Result<(Trade, Batch), Rejection> {
    if trade.paid_ms().is_none() {
        return Err(Rejection::conflict("the trade is not paid"));
    }
    if amount > trade.refundable() {
        return Err(Rejection::conflict(format!("only {} fen is left", trade.refundable())));
    }
    let index = trade.refunds.len();
    let number = format!("90{:012}{index:04}", trade.id);
    let is_wechat = trade.channel == Channel::Wechat;
    trade.refunds.push(Refund {
        by_staff: true,
        client_tsn: Some(format!("{}-{number}", trade.out_trade_no)),
        notify_url: trade.notify_url.clone().filter(|_| is_wechat),
        mode: trade.mode,
        ..Refund::instant(&number, amount, context.now_ms)
    });
    context.books.save(&trade);
    let (event, copies) = (Event::Refunded(index), callbacks.unwrap_or(usize::from(!is_wechat)));
    let batch = Batch::new(context, &trade, event, copies, &Tamper::default());
    let batch = batch.with_retries(context, DeliveryId::Trade(trade.id, event), 0);
    Ok((trade, batch))
}
