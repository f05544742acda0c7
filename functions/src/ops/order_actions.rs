//! What an operator can do to an order.

use feiqian_shared::Gateway;
use feiqian_shared::actions::{ActionKind, Intent};
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{Denial, NewRefund, Order, OrderId, RefundNo};
use feiqian_shared::orders::Orders;
use feiqian_shared::store::Stored;

use super::{Answer, BOOLEANS, OpsError, find_order, last_segment, view, writer};
use crate::controls;
use crate::web::{Fields, Json, Request};

const MAX_KEY_CHARS: usize = 64;
const MAX_REASON_CHARS: usize = 80;

struct Desk<'a> {
    gateway: &'a Gateway,
    operator: &'a Operator,
    orders: Orders<'a>,
}

pub(crate) async fn order_actions(gateway: &Gateway, request: &Request) -> Answer {
    let (operator, fields) = (&writer(gateway, request).await?, request.fields()?);
    let order = find_order(gateway, operator, request.path_parameter("id")).await?;
    let desk = Desk { gateway, operator, orders: gateway.orders(&operator.merchant) };
    match last_segment(request) {
        "refund" => desk.refund(order, &fields).await,
        "close" => desk.close(order).await,
        "query" => desk.query(order).await,
        "suspend" => desk.suspend(order, &fields).await,
        _ => Err(OpsError::not_found("action")),
    }
}

impl Desk<'_> {
    /// `POST /ops/orders/{id}/refund`. The same key again gives the same refund.
    async fn refund(&self, order: Stored<Order>, fields: &Fields) -> Answer {
        let amount = fields.required("amount")?.positive_fen()?;
        let new = NewRefund {
            reference: fields.required("key")?.identifier(MAX_KEY_CHARS)?,
            amount: Some(amount),
            reason: fields.optional_text("reason", MAX_REASON_CHARS)?.unwrap_or_default(),
            ..NewRefund::default()
        };
        let subject = format!("¥{} {}", amount.yuan(), new.reason);
        let action = self.action(ActionKind::Refund, &order.id, subject.trim_end());
        let (order, refund) =
            action.once(&new.reference).take(self.orders.refund(order, &new)).await?;
        Ok(Json(view::refund(&order, &refund)))
    }

    /// `POST /ops/orders/{id}/close`
    async fn close(&self, order: Stored<Order>) -> Answer {
        let closed = self.action(ActionKind::Close, &order.id, "").once("").take(async {
            let order = self.orders.close(order).await?;
            if order.is_paid() { Err(Denial::AlreadyPaid.into()) } else { Ok(order) }
        });
        Ok(Json(view::order(&closed.await?.into_inner())))
    }

    /// `POST /ops/orders/{id}/query`: asks the channels now, and books what they say.
    async fn query(&self, order: Stored<Order>) -> Answer {
        let action = self.action(ActionKind::Query, &order.id, "");
        let order = action.take(self.orders.refresh(order)).await?;
        Ok(Json(view::order(&order)))
    }

    /// `POST /ops/orders/{id}/suspend`: holds a waiting refund back, or lets it go.
    async fn suspend(&self, order: Stored<Order>, fields: &Fields) -> Answer {
        let suspended = fields.required("suspended")?.one_of(BOOLEANS)?;
        let number = RefundNo::parse(fields.required("refund")?.scalar()?);
        let number = number.ok_or(Denial::NoSuchRefund)?;
        let order =
            controls::suspend_refund(self.gateway, self.operator, order, &number, suspended)
                .await?;
        Ok(Json(view::refund(&order, order.refund(&number).ok_or(Denial::NoSuchRefund)?)))
    }

    fn action(&self, kind: ActionKind, order: &OrderId, subject: &str) -> Intent<'_> {
        self.gateway.action(self.operator, kind, subject).on(order)
    }
}
