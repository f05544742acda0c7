//! What an operator can do to an order.

use feiqian_shared::Gateway;
use feiqian_shared::books::actions::{ActionKind, PendingAction};
use feiqian_shared::merchants::Operator;
use feiqian_shared::model::{Denial, NewRefund, Order, OrderId, RefundNo};
use feiqian_shared::model::{FoundOutcome, TradeNo};
use feiqian_shared::payments::orders::Orders;
use feiqian_shared::store::Stored;

use super::resolution;
use super::{Answer, BOOLEANS, OpsError, find_order, last_segment, view, writer};
use crate::controls;
use crate::web::{Fields, Json, Request};

pub(super) const MAX_KEY_CHARS: usize = 64;
const MAX_REASON_CHARS: usize = 80;

pub(super) const REFUND_FINDINGS: [(&str, FoundOutcome); 3] = [
    ("succeeded", FoundOutcome::Happened),
    ("failed", FoundOutcome::DidNotHappen),
    ("returned_by_hand", FoundOutcome::ReturnedByHand),
];
pub(super) const ATTEMPT_FINDINGS: [(&str, FoundOutcome); 2] =
    [("paid", FoundOutcome::Happened), ("unpaid", FoundOutcome::DidNotHappen)];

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
        "cancel_refund" => desk.cancel_refund(order, &fields).await,
        "retry_refund" => desk.retry_refund(order, &fields).await,
        "dismiss_refund" => desk.dismiss_refund(order, &fields).await,
        "settle_refund" => desk.settle_refund(order, &fields).await,
        "settle_attempt" => desk.settle_attempt(order, &fields).await,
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
        let to_wallet =
            fields.optional("to", |it| it.one_of(&[("channel", false), ("wallet", true)]))?;
        if to_wallet == Some(true) {
            let action = self.action(ActionKind::RefundToWallet, &order.id, subject.trim_end());
            let returned = self.orders.refund_to_wallet(order, &new.reference, amount, &new.reason);
            let (order, refund) = action.once(&new.reference).take(returned).await?;
            return Ok(Json(view::wallet_refund(&order, &refund)));
        }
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
        let number = refund_number(&order, fields)?;
        let order =
            controls::suspend_refund(self.gateway, self.operator, order, &number, suspended)
                .await?;
        show_refund(&order, &number)
    }

    /// `POST /ops/orders/{id}/cancel_refund`: takes back a refund that has not been sent.
    async fn cancel_refund(&self, order: Stored<Order>, fields: &Fields) -> Answer {
        let number = refund_number(&order, fields)?;
        let action = self.action(ActionKind::CancelRefund, &order.id, number.as_str()).once("");
        show_refund(&*action.take(self.orders.cancel_refund(order, &number)).await?, &number)
    }

    /// `POST /ops/orders/{id}/retry_refund`: answers with the refund that takes the failed one's place.
    async fn retry_refund(&self, order: Stored<Order>, fields: &Fields) -> Answer {
        let number = refund_number(&order, fields)?;
        let action = self.action(ActionKind::RetryRefund, &order.id, number.as_str()).once("");
        let (order, retry) = action.take(self.orders.retry_refund(order, &number)).await?;
        Ok(Json(view::refund(&order, &retry)))
    }

    /// `POST /ops/orders/{id}/dismiss_refund`: a failed refund stays failed, and its alarm ends.
    async fn dismiss_refund(&self, order: Stored<Order>, fields: &Fields) -> Answer {
        let number = refund_number(&order, fields)?;
        let note = fields.optional_text("note", resolution::MAX_NOTE_CHARS)?.unwrap_or_default();
        let subject = format!("{number} {note}");
        let action = self.action(ActionKind::DismissRefund, &order.id, subject.trim_end()).once("");
        show_refund(&*action.take(self.orders.dismiss_refund(order, &number)).await?, &number)
    }

    /// `POST /ops/orders/{id}/settle_refund`: ends a refund on the operator's finding.
    async fn settle_refund(&self, order: Stored<Order>, fields: &Fields) -> Answer {
        let number = refund_number(&order, fields)?;
        let outcome = fields.required("outcome")?;
        let by = resolution::read(self.gateway, self.operator, fields)?;
        let finding = (outcome.one_of(&REFUND_FINDINGS)?, &by);
        let subject = format!("{number} {}: {}", outcome.scalar()?, by.note);
        let action = self.action(ActionKind::SettleRefund, &order.id, &subject).once("");
        show_refund(
            &*action.take(self.orders.settle_refund(order, &number, finding)).await?,
            &number,
        )
    }

    /// `POST /ops/orders/{id}/settle_attempt`: ends an attempt on the operator's finding.
    async fn settle_attempt(&self, order: Stored<Order>, fields: &Fields) -> Answer {
        let number = TradeNo::parse(fields.required("attempt")?.scalar()?);
        let number =
            number.filter(|it| order.attempt(it).is_some()).ok_or(Denial::NoSuchAttempt)?;
        let outcome = fields.required("outcome")?;
        let by = resolution::read(self.gateway, self.operator, fields)?;
        let finding = (outcome.one_of(&ATTEMPT_FINDINGS)?, &by);
        let transaction_id =
            fields.optional("transaction_id", |it| it.identifier(64))?.unwrap_or_default();
        let subject = format!("{number} {}: {}", outcome.scalar()?, by.note);
        let action = self.action(ActionKind::SettleAttempt, &order.id, &subject).once("");
        let settled = self.orders.settle_attempt(order, &number, finding, &transaction_id);
        Ok(Json(view::order(&*action.take(settled).await?)))
    }

    fn action(&self, kind: ActionKind, order: &OrderId, subject: &str) -> PendingAction<'_> {
        self.gateway.action(self.operator, kind, subject).on(order)
    }
}

/// A mistyped number is no action, and stays out of the order's timeline.
fn refund_number(order: &Order, fields: &Fields) -> Result<RefundNo, OpsError> {
    let number = RefundNo::parse(fields.required("refund")?.scalar()?);
    Ok(number.filter(|number| order.refund(number).is_some()).ok_or(Denial::NoSuchRefund)?)
}

fn show_refund(order: &Order, number: &RefundNo) -> Answer {
    Ok(Json(view::refund(order, order.refund(number).ok_or(Denial::NoSuchRefund)?)))
}
