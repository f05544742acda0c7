//! Searching orders.

use feiqian_shared::model::{Order, OrderStatus};
use feiqian_shared::{Gateway, Result};
use serde_json::{Value, json};

use super::filters::{self, ORDER_STATES};
use super::{Listing, Reader};
use crate::shop::{Data, OrderDetails, ShopResult, code_of};
use crate::web::Request;

/// `GET /pay-crm/queryOrderinfo.do`
pub(crate) async fn query_orders(
    gateway: &Gateway,
    operator: Reader,
    request: &Request,
) -> ShopResult<Listing> {
    let fields = request.fields()?;
    let merchant = &operator.merchant;
    let scope = filters::scope(gateway, merchant, &fields).await?;
    let (filter, paging) = (filters::orders(&fields, scope)?, filters::paging(&fields)?);
    let page = gateway.search(merchant).orders(&filter, paging).await?;
    let content = page.items.iter().map(row).collect::<Result<_>>()?;
    Ok(Data(Listing { content, total_elements: page.total }))
}

fn row(order: &Order) -> Result<Value> {
    let (details, standing) = (OrderDetails::of(order)?, order.status());
    let message = match standing {
        OrderStatus::Unpaid if order.attempts.is_empty() => "未支付",
        OrderStatus::Unpaid => "支付未知",
        OrderStatus::Paid => "支付完成",
        OrderStatus::Failed => "支付失败",
        OrderStatus::PaidTwice => "重复支付",
        OrderStatus::Closed => "失效订单",
    };
    Ok(json!({
        "userId": order.user,
        "orderNo": code_of(order),
        "orderAmount": details.price,
        "couponAmount": details.coupon,
        "payAmount": order.amount,
        "orderTime": order.created_at.plain(),
        "orderState": ORDER_STATES.iter().find(|(_, it)| *it == standing).map(|(code, _)| code),
        "orderMessage": message,
        "serviceContent": "课程服务",
    }))
}
