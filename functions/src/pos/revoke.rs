//! Voiding a sale, paid or not.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Attempt, Details, Ending, Order, RefundState};

use super::view::{self, Stage};
use super::{Answer, ApiKey, Call, Code};
use crate::web::Request;

/// `POST /proxy/revoke`: returns a payment on its own day, or stops one that is not made yet.
pub(crate) async fn revoke(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<Answer, Answer> {
    let call = Call::new(gateway, key, request)?;
    let (orders, mut order) = (call.orders(), call.order().await?);
    if !order.is_paid() {
        check_under_way(&order)?;
        order = orders.abort(order).await?;
    }
    if !order.is_paid() {
        let answer = match order.attempts.last().map(|attempt| Stage::of(&order, attempt)) {
            Some(Stage::Failed) => Answer::new("CANCEL_ABORT_SUCCESS"),
            _ => Answer::new("CANCEL_ABORT_ERROR").because(Code::UNCONFIRMED),
        };
        return Ok(answer.showing(view::order(&order)?));
    }

    let (order, refund) = orders.revoke(order, &Details::default()).await?;
    let (order, refund) = orders.await_refund(order, &refund.number, call.hold()).await?;
    let answer = match refund.state {
        RefundState::Succeeded => Answer::new("CANCEL_SUCCESS"),
        RefundState::Failed => {
            Answer::fail(refund.problem.as_ref().map_or(Code::NOT_REVOCABLE, Code::of))
        }
        _ => Answer::new("CANCEL_ERROR").because(Code::UNCONFIRMED),
    };
    Ok(answer.showing(view::refund(&order, &refund)?))
}

fn check_under_way(order: &Order) -> Result<(), Answer> {
    match order.attempts.last().and_then(Attempt::ending) {
        _ if order.attempts.iter().any(|it| it.is_live() || it.doubt().is_some()) => Ok(()),
        Some(Ending::Cancelled) => Err(Answer::fail(Code::ALREADY_REVOKED)),
        _ => Err(Answer::fail(Code::NOT_REVOCABLE)),
    }
}
