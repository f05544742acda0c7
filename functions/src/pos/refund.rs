//! Refunding part or all of a payment.

use std::time::Duration;

use feiqian_shared::model::{Denial, Details, NewRefund, RefundState};
use feiqian_shared::{Error, Gateway};

use super::view::{self, RefundNote};
use super::{Answer, ApiKey, Call, Code, input};
use crate::web::Request;

/// Covers the gap that Alipay wants between two refunds of one payment.
const PATIENCE: Duration = Duration::from_secs(5);

/// `POST /proxy/refund`: a repeat of the number and amount tells how that refund stands.
pub(crate) async fn refund(
    gateway: &Gateway,
    key: ApiKey,
    request: &Request,
) -> Result<Answer, Answer> {
    let call = Call::new(gateway, key, request)?;
    let operator = Some(call.fields.required("operator")?.text(64)?);
    let new = NewRefund {
        reference: call.fields.required("refund_request_no")?.identifier(20)?,
        amount: Some(input::amount(&call.fields, "refund_amount")?),
        details: Details::new(&RefundNote { operator }),
        ..NewRefund::default()
    };
    let orders = call.orders();
    let (order, refund) = match orders.refund(call.order().await?, &new).await {
        Err(Error::Denied(Denial::NumberReused)) => {
            let message = "refund_request_no 已用于 refund_amount 不同的退款";
            return Err(Answer::fail(Code::BAD_REFUND_AMOUNT).saying(message));
        }
        requested => requested?,
    };
    let (order, refund) = orders.await_refund(order, &refund.number, PATIENCE).await?;
    let answer = match refund.state {
        RefundState::Succeeded => Answer::new("REFUND_SUCCESS"),
        RefundState::Failed => Answer::fail(refund.problem.as_ref().map_or(Code::FAILED, Code::of)),
        _ => Answer::new("REFUND_IN_PROGRESS"),
    };
    Ok(answer.showing(view::refund(&order, &refund)?))
}
