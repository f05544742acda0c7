//! Searching orders.

use feiqian_shared::Gateway;
use feiqian_shared::model::{Order, OrderStatus};
use serde_json::{Value, json};

use super::Listing;
use super::filters::{self, ORDER_STATES};
use crate::shop::code_of;
use crate::shop::{Answer, Data, Purchase, auth};
use crate::web::Request;

/// `GET /pay-crm/queryOrderinfo.do`
pub(crate) async fn query_orders(gateway: &Gateway, request: &Request) -> Answer<Listing> {
    let fields = request.fields()?;
    let merchant = auth::operator(gateway, request, &fields).await?.merchant;
    let scope = filters::scope(gateway, &merchant, &fields).await?;
    let (filter, paging) = (filters::orders(&fields, scope)?, filters::paging(&fields)?);
    Ok(Data(Listing::of(&gateway.search(&merchant).orders(&filter, paging).await?, row)))
}

fn row(order: &Order) -> Value {
    let (purchase, standing) = (order.details.read::<Purchase>(), order.status());
    let message = match standing {
        OrderStatus::Unpaid if order.attempts.is_empty() => "未支付",
        OrderStatus::Unpaid => "支付未知",
        OrderStatus::Paid => "支付完成",
        OrderStatus::Failed => "支付失败",
        OrderStatus::PaidTwice => "重复支付",
        OrderStatus::Closed => "失效订单",
    };
    json!({
        "userId": order.user,
        "orderNo": code_of(order),
        "orderAmount": purchase.price,
        "couponAmount": purchase.coupon,
        "payAmount": order.amount,
        "orderTime": order.created_at.plain(),
        "orderState": ORDER_STATES.iter().find(|(_, it)| *it == standing).map(|(code, _)| code),
        "orderMessage": message,
        "serviceContent": "课程服务",
    })
}
