//! An order, as the order service shows it.

use feiqian_shared::Result;
use feiqian_shared::model::{Order, OrderState};
use feiqian_shared::money::Fen;
use serde::Serialize;

use crate::shop::channels::Choice;
use crate::shop::{OrderDetails, code_of};

/// The most digits that a JavaScript number holds exactly.
const ID_DIGITS: usize = 15;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct OrderView {
    /// Clients expect a numeric id, though no endpoint takes one.
    id: u64,
    order_code: String,
    user_id: Option<String>,
    product_id: String,
    product_name: String,
    sku_amount: String,
    desc: String,
    order_fee: Fen,
    coupon_fee: Fen,
    pay_fee: Fen,
    refunded_fee: Fen,
    order_source: String,
    pay_channel: Option<String>,
    order_status: &'static str,
    create_time: String,
    pay_time: Option<String>,
}

impl OrderView {
    pub(super) fn of(order: &Order) -> Result<OrderView> {
        let details = OrderDetails::of(order)?;
        let id = order.id.as_str().get(..ID_DIGITS).and_then(|digits| digits.parse().ok());
        Ok(OrderView {
            id: id.unwrap_or_default(),
            order_code: code_of(order).to_owned(),
            user_id: order.user.clone(),
            pay_channel: pay_channel(order, &details)?,
            product_id: details.product_id,
            product_name: order.subject.clone(),
            sku_amount: details.sku_amount,
            desc: details.desc,
            order_fee: details.price,
            coupon_fee: details.coupon,
            pay_fee: order.amount,
            refunded_fee: order.refunded(),
            order_source: details.source,
            order_status: status(order),
            create_time: order.created_at.plain(),
            pay_time: order.payment().map(|(_, payment)| payment.booked_at.plain()),
        })
    }
}

/// The channel that took the money or, until one has, the one that was last chosen or tried.
fn pay_channel(order: &Order, details: &OrderDetails) -> Result<Option<String>> {
    let attempt = match (order.payment(), order.attempts.last(), &details.choice) {
        (Some((paid, _)), ..) => paid,
        (None, Some(tried), None) => tried,
        (None, Some(tried), Some((_, chosen_at))) if *chosen_at < tried.created_at => tried,
        (None, _, choice) => return Ok(choice.as_ref().map(|(code, _)| code.clone())),
    };
    Ok(Choice::of(attempt)?.map(|choice| choice.code().to_owned()))
}

fn status(order: &Order) -> &'static str {
    match order.state {
        OrderState::Open | OrderState::Closing(_) => "WAIT_PAY",
        OrderState::Closed { .. } => "CLOSED",
        OrderState::Paid { .. } if order.requested_refunds().any(|it| !it.is_final()) => {
            "REFUNDING"
        }
        OrderState::Paid { .. } if order.refunded() == order.amount => "REFUNDED",
        OrderState::Paid { .. } => "PAID",
    }
}
