//! Searching payments, paid or not.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Attempt, Order, Switches, TradeNo};
use feiqian_shared::search::{PaymentFilter, Scope};
use serde_json::{Value, json};

use super::{Listing, Reader, filters};
use crate::shop::channels::PayChannel;
use crate::shop::{Answer, Data, code_of};
use crate::web::{Fields, InputError, Request};

/// `GET /pay-crm/queryPayinfo.do`
pub(crate) async fn query_payments(
    gateway: &Gateway,
    operator: Reader,
    request: &Request,
) -> Answer<Listing> {
    let fields = request.fields()?;
    let merchant = &operator.merchant;
    let scope = filters::scope(gateway, merchant, &fields).await?;
    let (filter, paging) = (filter(&fields, scope)?, filters::paging(&fields)?);
    let (search, switchboard) = (gateway.search(merchant), gateway.switches(merchant));
    let (page, switches) = tokio::try_join!(search.payments(&filter, paging), switchboard.read())?;
    Ok(Data(Listing::of(&page, |(order, attempt)| row(order, attempt, &switches))))
}

fn filter(fields: &Fields, scope: Scope) -> Result<PaymentFilter, InputError> {
    let mut order = filters::orders(fields, scope)?;
    // A payment has one number, here and at its channel.
    let mut read =
        |name| filters::number(fields, name, TradeNo::parse, &mut order.scope, TradeNo::order);
    let (ours, theirs) = (read("payNo")?, read("serialNo")?);
    if ours.is_some() && theirs.is_some() && ours != theirs {
        order.scope.only(None);
    }
    Ok(PaymentFilter {
        order,
        number: ours.or(theirs),
        paid: fields.optional("payState", |field| field.one_of(&[("0", false), ("1", true)]))?,
        booked: filters::days(fields, "startPayTime", "endPayTime")?,
    })
}

fn row(order: &Order, attempt: &Attempt, switches: &Switches) -> Value {
    let payment = attempt.payment();
    let (state, message) = if payment.is_some() { ("1", "已支付") } else { ("0", "未支付") };
    json!({
        "userId": order.user,
        "payNo": attempt.trade.number,
        "serialNo": attempt.trade.number,
        "orderNo": code_of(order),
        "payAmount": attempt.trade.amount,
        "createTime": attempt.created_at.plain(),
        "payState": state,
        "payMessage": message,
        "payTime": payment.map(|payment| payment.booked_at.plain()),
        "payChannelName": PayChannel::of(attempt).map(|channel| channel.name(switches)),
        "operation": "0",
    })
}
