//! Searching refunds.

use feiqian_shared::Gateway;
use feiqian_shared::books::search::{RefundFilter, Scope};
use feiqian_shared::model::{Order, Refund, RefundNo, RefundState, Switches};
use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use super::{Listing, Reader, filters};
use crate::shop::channels::PayChannel;
use crate::shop::{Data, ShopResult, code_of};
use crate::web::{Fields, InputError, Request};

/// Each state's code and name, and the core's states that it stands for.
const STATES: [(&str, &str, &[RefundState]); 4] = [
    ("0", "待退款", &[RefundState::Waiting]),
    ("1", "退款中", &[RefundState::Sending, RefundState::Processing]),
    ("2", "退款完成", &[RefundState::Succeeded]),
    ("9", "退款失败", &[RefundState::Failed]),
];

/// `GET /pay-crm/queryRefundInfo`
pub(crate) async fn query_refunds(
    gateway: &Gateway,
    operator: Reader,
    request: &Request,
) -> ShopResult<Listing> {
    let fields = request.fields()?;
    let merchant = &operator.merchant;
    let scope = filters::scope(gateway, merchant, &fields).await?;
    let (filter, paging) = (filter(&fields, scope)?, filters::paging(&fields)?);
    let (search, switch_store) = (gateway.search(merchant), gateway.switches(merchant));
    let (page, switches) = tokio::try_join!(search.refunds(&filter, paging), switch_store.read())?;
    Ok(Data(Listing::of(&page, |(order, refund)| row(order, refund, &switches))))
}

fn filter(fields: &Fields, mut scope: Scope) -> Result<RefundFilter, InputError> {
    let choices = STATES.map(|(code, name, states)| [(code, states), (name, states)]);
    let states = fields.optional("refundState", |field| field.one_of(choices.as_flattened()))?;
    Ok(RefundFilter {
        number: filters::number(
            fields,
            "refundOrderNo",
            RefundNo::parse,
            &mut scope,
            RefundNo::order,
        )?,
        scope,
        states: states.unwrap_or_default().to_vec(),
        requested: filters::days(fields, "refundApplyTimeStart", "refundApplyTimeEnd")?,
    })
}

fn row(order: &Order, refund: &Refund, switches: &Switches) -> Value {
    let state = STATES.iter().find(|(.., states)| states.contains(&refund.state));
    let channel = order.attempt(&refund.number.trade()).and_then(PayChannel::of);
    let completed_at = refund.finished_at.filter(|_| refund.state == RefundState::Succeeded);
    json!({
        "refundOrderNo": refund.number,
        "gatewaySerialNo": refund.channel_number(),
        "refundId": refund.reference,
        "orderNo": code_of(order),
        "userId": order.user,
        "refundAmount": refund.amount.to_string(),
        "payAmount": order.amount.to_string(),
        "refundSumAmount": order.refunded().to_string(),
        "refundChannelName": channel.map(|channel| channel.name(switches)),
        "refundState": state.map(|(code, ..)| code),
        "refundStateName": state.map(|(_, name, _)| name),
        "refundApplyTime": refund.requested_at.plain(),
        "refundSendTime": refund.sent_at.map(Timestamp::plain),
        "refundCompleteTime": completed_at.map(Timestamp::plain),
        "operation": if refund.suspended { "suspend" } else { "normal" },
    })
}
