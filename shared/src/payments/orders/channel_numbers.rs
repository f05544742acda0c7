//! Finding an order by a number that a payer's phone shows.

use super::Orders;
use crate::error::Result;
use crate::model::{Api, Attempt, Denial, Order, OrderId, TradeNo};
use crate::store::Stored;

impl Orders<'_> {
    /// Finds an order of `api` by its id, a trade's number, the wallet's number for the payment or
    /// the aggregator's number for the trade. That last is not stored, so `terminal` asks for it.
    pub async fn find_sale(&self, api: Api, number: &str, terminal: &str) -> Result<Stored<Order>> {
        let ours = OrderId::parse(number).or_else(|| Some(TradeNo::parse(number)?.order()));
        if let Some(order) = self.first_with_number(api, ours, number).await? {
            return Ok(order);
        }
        let listed = self.gateway.store.orders_listed_under(self.merchant, number).await?;
        if let Some(order) = self.first_with_number(api, listed, number).await? {
            return Ok(order);
        }
        let merchant = self.merchant().await?;
        let aggregator = merchant.shouqianba().ok_or(Denial::NoSuchOrder)?;
        let trade = aggregator.trade_with_sn(terminal, number).await?;
        let trade = trade.as_deref().and_then(TradeNo::parse).ok_or(Denial::NoSuchOrder)?;
        let order = self.first_with_number(api, [trade.order()], trade.as_str()).await?;
        Ok(order.ok_or(Denial::NoSuchOrder)?)
    }

    /// Each candidate is checked, because the index also lists merchants' own numbers.
    async fn first_with_number(
        &self,
        api: Api,
        candidates: impl IntoIterator<Item = OrderId>,
        number: &str,
    ) -> Result<Option<Stored<Order>>> {
        let has_number = |attempt: &Attempt| {
            attempt.trade.number.as_str() == number
                || attempt.payment().is_some_and(|it| it.receipt.transaction_id == number)
        };
        for id in candidates {
            let order = self.gateway.any_order(&id).await?.filter(|order| {
                (&order.merchant, order.reference.api) == (self.merchant, api)
                    && (id.as_str() == number || order.attempts.iter().any(has_number))
            });
            if order.is_some() {
                return Ok(order);
            }
        }
        Ok(None)
    }
}
