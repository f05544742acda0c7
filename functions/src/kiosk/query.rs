//! Querying an order.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Order, OrderState, Receipt};
use feiqian_shared::money::Fen;
use feiqian_shared::time::Timestamp;
use serde::Serialize;

use super::view::{self, OrderDetails, Status};
use super::{KioskError, OwnOrder};
use crate::web::{Json, Request};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Queried {
    order_id: String,
    order_time: String,
    close_time: String,
    order_total_fee: Fen,
    order_status: &'static str,
    pay_status: &'static str,
    pay_time_start: String,
    pay_time_expire: String,
    pay_time_end: String,
    pay_cash_fee: Fen,
    pay_coupon_fee: Fen,
    pay_refund_fee: Fen,
    wx_open_id: String,
    wx_transaction_id: String,
    remark: &'static str,
}

/// `GET /api/pay/wx/query?orderid=`: a device asks whether its order is paid.
pub(crate) async fn query(
    _: &Gateway,
    own: OwnOrder,
    _: &Request,
) -> Result<Json<Queried>, KioskError> {
    Ok(Json(Queried::of(own.order())?))
}

impl Queried {
    fn of(order: &Order) -> feiqian_shared::Result<Queried> {
        let format = |time: Option<Timestamp>| time.map(Timestamp::rfc3339).unwrap_or_default();
        let (status, unpaid) = (Status::of(order), Receipt::default());
        let payment = order.payment().map(|(_, payment)| payment);
        let receipt = payment.map_or(&unpaid, |payment| &payment.receipt);
        let ended_at = match order.state {
            OrderState::Closed { at, .. } | OrderState::Paid { at } => Some(at),
            OrderState::Open | OrderState::Closing(_) => None,
        };
        Ok(Queried {
            order_id: view::order_id(&order.id),
            order_time: OrderDetails::of(order)?.time,
            close_time: format(ended_at),
            order_total_fee: order.amount,
            order_status: status.order,
            pay_status: status.pay,
            pay_time_start: order.created_at.rfc3339(),
            pay_time_expire: format(order.expires_at),
            pay_time_end: format(payment.map(|payment| payment.paid_at())),
            pay_cash_fee: receipt.cash(),
            pay_coupon_fee: receipt.coupon(),
            pay_refund_fee: order.refunded(),
            wx_open_id: receipt.payer_id.clone().unwrap_or_default(),
            wx_transaction_id: receipt.transaction_id.clone(),
            remark: "",
        })
    }
}
