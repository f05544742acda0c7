//! Searching payments, paid or not.

use feiqian_shared::Gateway;
use feiqian_shared::books::search::{PaymentFilter, Scope};
use feiqian_shared::model::{Attempt, Order, Switches, TradeNo};
use serde_json::{Value, json};

use super::{Listing, Reader, filters};
use crate::shop::channels::PayChannel;
use crate::shop::{Data, ShopResult, code_of};
use crate::web::{Fields, InputError, Request};

/// `GET /pay-crm/queryPayinfo.do`
pub(crate) async fn query_payments(
    gateway: &Gateway,
    operator: Reader,
    request: &Request,
) -> ShopResult<Listing> {
    let fields = request.fields()?;
    let merchant = &operator.merchant;
    let scope = filters::scope(gateway, merchant, &fields).await?;
    let (filter, paging) = (filter(&fields, scope)?, filters::paging(&fields)?);
    let (search, switch_store) = (gateway.search(merchant), gateway.switches(merchant));
    let (page, switches) = tokio::try_join!(search.payments(&filter, paging), switch_store.read())?;
    Ok(Data(Listing::of(&page, |(order, attempt)| row(order, attempt, &switches))))
}

fn filter(fields: &Fields, scope: Scope) -> Result<PaymentFilter, InputError> {
    let mut order = filters::orders(fields, scope)?;
    // `payNo` and `serialNo` are the same number, so two different values match nothing.
    let mut read =
        |name| filters::number(fields, name, TradeNo::parse, &mut order.scope, TradeNo::order);
    let (pay_no, serial_no) = (read("payNo")?, read("serialNo")?);
    if pay_no.is_some() && serial_no.is_some() && pay_no != serial_no {
        order.scope.only(None);
    }
    Ok(PaymentFilter {
        order,
        number: pay_no.or(serial_no),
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
