//! The payee: confirms a WeChat payout, or has an Alipay one sent back.

use crate::books::{Channel, DeliveryId, Payout, PayoutState};
use crate::callbacks::Batch;
use crate::context::Context;
use crate::payer::Payment;
use crate::wire::rejection::Rejection;
use crate::wire::tamper::Tamper;

/// The newest payout at `channel` with this number or package.
fn find(context: &Context, channel: Channel, handle: &str) -> Result<Payout, Rejection> {
    let payouts: Vec<_> = context.books.payouts.with_handle(handle).collect();
    if payouts.is_empty() {
        return Err(Rejection::not_found("number leads to no payout"));
    }
    let payout = payouts.into_iter().find(|payout| payout.channel == channel);
    payout.ok_or_else(|| Rejection::conflict("the payout is at the other wallet"))
}

/// Returns the payout as the books now have it, and the callbacks to send.
pub(crate) fn confirm(
    context: &mut Context,
    handle: &str,
    payment: &Payment,
) -> Result<(Payout, Batch), Rejection> {
    let before = find(context, Channel::Wechat, handle)?;
    let mut paid = before.clone();
    paid.move_to(PayoutState::Paid, context.now_ms);
    if !payment.charge {
        return Ok((before, Batch::for_payout(context, &paid, payment.callbacks, &payment.tamper)));
    }
    Err(Rejection::conflict(match before.state {
        PayoutState::AwaitingPayee => {
            return Ok(save(context, paid, payment.callbacks, &payment.tamper));
        }
        PayoutState::Accepted => "the payout is not ready to be confirmed",
        PayoutState::Paid => "the payout is already paid",
        _ => "the payout is closed",
    }))
}

pub(crate) fn send_back(
    context: &mut Context,
    number: &str,
    callbacks: usize,
) -> Result<(Payout, Batch), Rejection> {
    let mut payout = find(context, Channel::Alipay, number)?;
    if payout.state != PayoutState::Paid {
        return Err(Rejection::conflict("the payout has already come back"));
    }
    payout.move_to(PayoutState::Returned, context.now_ms);
    payout.notify_url = context.books.subscription(&payout.merchant);
    Ok(save(context, payout, callbacks, &Tamper::default()))
}

fn save(context: &mut Context, payout: Payout, copies: usize, tamper: &Tamper) -> (Payout, Batch) {
    context.books.save_payout(&payout);
    let id = DeliveryId::Payout { id: payout.id, state: payout.state };
    let batch = Batch::for_payout(context, &payout, copies, tamper).with_retries(context, id, 0);
    (payout, batch)
}
