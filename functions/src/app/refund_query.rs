//! Querying a refund.

use feiqian_shared::model::{Api, Denial, OrderId};
use feiqian_shared::money::Fen;
use feiqian_shared::{Error, Gateway};
use serde::Serialize;

use super::auth::SignedRequest;
use super::error::Status;
use super::refund::{order_in, query_id};
use super::report::{State, refunded_amount};
use super::{AppResult, success};
use crate::web::Request;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Queried {
    order_refund_id: String,
    order_id: OrderId,
    app_order_no: String,
    app_order_refund_no: String,
    apply_fee: Fen,
    pass_fee: Fen,
    third_msg: Option<String>,
    third_code: Option<String>,
    refund_status: u8,
}

/// `/api/v1/refundQuery/{id}`: how a refund stands.
pub(crate) async fn refund_query(
    gateway: &Gateway,
    signed: SignedRequest,
    request: &Request,
) -> AppResult<Queried> {
    let (app, _) = signed.into_parts();
    let id = request.path_parameter("id");
    let order_id = order_in(id).ok_or(Denial::NoSuchRefund)?;
    let order = match gateway.orders(&app.merchant.id).get_in(Api::App, &order_id).await {
        Err(Error::Denied(Denial::NoSuchOrder)) => return Err(Denial::NoSuchRefund.into()),
        order => order?,
    };
    if order.reference.scope != app.id {
        return Err(Status::AnotherApp.with_message("the order belongs to another app"));
    }
    let refund = order.requested_refunds().find(|refund| query_id(&order, refund) == id);
    let refund = order.latest_try(refund.ok_or(Denial::NoSuchRefund)?);
    let (state, problem) = (State::of_refund(refund), refund.problem.as_ref());
    let message = problem.map(|problem| problem.message.clone());
    Ok(success(Queried {
        order_refund_id: id.to_owned(),
        order_id,
        app_order_no: order.reference.number.clone(),
        app_order_refund_no: refund.reference.clone(),
        apply_fee: refund.amount,
        pass_fee: refunded_amount(refund),
        third_msg: message.or_else(|| (state == State::Succeeded).then(|| "OK".into())),
        third_code: problem.map(|problem| problem.code.clone()),
        refund_status: state as u8,
    }))
}
