//! Asking for a refund.

use feiqian_shared::Gateway;
use feiqian_shared::model::{NewRefund, Order, OrderId, Refund, RefundCap, RefundState};
use serde::Serialize;

use super::auth::{App, SignedRequest};
use super::report::State;
use super::{AppResult, purchase, success};
use crate::web::{Fields, Request};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Requested {
    /// The misspelling is part of the API.
    reslut_query_id: String,
    refund_status: u8,
    msg: &'static str,
}

/// `POST /api/v1/refund`: refunds some or all of what the payer spent.
pub(crate) async fn refund(
    gateway: &Gateway,
    signed: SignedRequest,
    _: &Request,
) -> AppResult<Requested> {
    let (app, fields) = signed.into_parts();
    self::request(gateway, &app, &fields).await
}

pub(super) async fn request(gateway: &Gateway, app: &App, fields: &Fields) -> AppResult<Requested> {
    let order_number = purchase::order_number(fields)?;
    let reference = fields.optional("appOrderRefundNo", |field| field.identifier(30))?;
    let new = NewRefund {
        is_unique_in_scope: reference.is_some(),
        reference: reference.unwrap_or_else(|| order_number.clone()),
        amount: Some(fields.required("fee")?.positive_fen()?),
        reason: fields.optional_text("remark", 50)?.unwrap_or_default(),
        cap: RefundCap::Cash,
        exclusive: true,
        ..NewRefund::default()
    };
    let orders = gateway.orders(&app.merchant.id);
    let order = orders.find(&app.reference(order_number)).await?;
    let (order, refund) = orders.refund(order, &new).await?;
    Ok(success(Requested {
        reslut_query_id: query_id(&order, &refund),
        refund_status: State::of_refund(&refund) as u8,
        msg: match refund.state {
            RefundState::Failed => "退款失败，请调用查询退款获取失败原因",
            _ => "退款申请成功，请调用查询退款获取退款结果",
        },
    }))
}

/// `r_{order id}_{index}`, where the index counts the order's requested refunds from 0.
pub(super) fn query_id(order: &Order, refund: &Refund) -> String {
    let earlier = order.requested_refunds().take_while(|other| other.number != refund.number);
    format!("r_{}_{}", order.id, earlier.count())
}

pub(super) fn order_in(query_id: &str) -> Option<OrderId> {
    OrderId::parse(query_id.split('_').nth(1)?)
}
