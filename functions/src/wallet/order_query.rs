//! `order_query`: an order, and how its payments stand at each gateway.

use std::collections::BTreeMap;

use feiqian_shared::model::{Attempt, Consumption, Order, OrderState, WalletId};
use feiqian_shared::money::Fen;
use serde::Serialize;

use super::create_order::{OrderDetails, OrderType};
use super::gateways::{GATEWAYS, PayGateway};
use super::{Client, WalletError};
use crate::web::Fields;

#[derive(Serialize)]
pub(super) struct OrderView {
    order_type: OrderType,
    biz_trade_no: String,
    #[serde(flatten)]
    account: Option<WalletId>,
    item_name: String,
    order_status: &'static str,
    trade_status: TradeStatus,
    consume_status: &'static str,
    consume_fee: Fen,
    create_time: i64,
    trades: BTreeMap<&'static str, GatewayTrade>,
}

#[derive(Serialize)]
struct GatewayTrade {
    gateway_name: &'static str,
    trade_status: TradeStatus,
    pay_count: u64,
    payment_fee: Fen,
    recharge_fee: Fen,
}

/// An order's own status is the greatest of its gateways'.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
enum TradeStatus {
    #[serde(rename = "")]
    NoPayment,
    Paying,
    Failed,
    Success,
}

pub(super) async fn serve(client: &Client<'_>, fields: &Fields) -> Result<OrderView, WalletError> {
    let order = client.order(fields).await?.into_inner();
    let order_type = OrderDetails::of(&order)?.order_type;
    let trades = GATEWAYS.into_iter().filter_map(|it| Some((it.code, trade_at(it, &order)?)));
    let trades: BTreeMap<_, _> = trades.collect();
    let trade_status = match trades.values().map(|trade| trade.trade_status).max() {
        Some(status) => status,
        None if order_type == OrderType::Consume => TradeStatus::NoPayment,
        None => TradeStatus::Paying,
    };
    let order_status = match order.state {
        OrderState::Open if order.attempts.is_empty() => "created",
        OrderState::Open => "pending",
        OrderState::Closing(_) | OrderState::Closed { .. } => "closed",
        OrderState::Paid { .. } => "finished",
    };
    let consume_status = match order.wallet.as_ref().and_then(|wallet| wallet.consumption) {
        None => "",
        Some(Consumption::Waiting) => "waiting",
        Some(Consumption::Succeeded) => "success",
        Some(Consumption::Failed) => "failed",
    };
    Ok(OrderView {
        order_type,
        biz_trade_no: order.reference.number,
        account: order.wallet.map(|wallet| wallet.id),
        item_name: order.subject,
        order_status,
        trade_status,
        consume_status,
        consume_fee: order.amount,
        create_time: order.created_at.secs(),
        trades,
    })
}

/// The amounts are the sums of the gateway's payments or, if it has none, those of its latest
/// attempt.
fn trade_at(gateway: PayGateway, order: &Order) -> Option<GatewayTrade> {
    let attempts = || order.attempts.iter().filter(|it| it.trade.channel == gateway.channel);
    let latest = attempts().next_back()?;
    let paid: Vec<&Attempt> = attempts().filter(|it| it.kept_payment().is_some()).collect();
    let (trade_status, counted) = match (paid.is_empty(), latest.is_live()) {
        (false, _) => (TradeStatus::Success, paid),
        (true, true) => (TradeStatus::Paying, vec![latest]),
        (true, false) => (TradeStatus::Failed, vec![latest]),
    };
    Some(GatewayTrade {
        gateway_name: gateway.name,
        trade_status,
        pay_count: attempts().map(|attempt| 1 + u64::from(attempt.repeats)).sum(),
        payment_fee: counted.iter().map(|attempt| attempt.trade.amount).sum(),
        recharge_fee: counted.iter().map(|attempt| attempt.credit()).sum(),
    })
}
