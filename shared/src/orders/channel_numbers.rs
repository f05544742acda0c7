//! Finding an order by a number that a payer's phone shows.

use super::Orders;
use crate::Result;
use crate::model::{Api, Attempt, Denial, Order, OrderId, TradeNo};
use crate::store::Stored;

impl Orders<'_> {
    /// By our id, a trade's number, the wallet's number for the payment or Shouqianba's for the
    /// trade. That last is not stored, so `terminal` asks for it.
    pub async fn find_sale(&self, number: &str, terminal: &str) -> Result<Stored<Order>> {
        let ours = OrderId::parse(number).or_else(|| Some(TradeNo::parse(number)?.order()));
        if let Some(order) = self.sale_bearing(ours, number).await? {
            return Ok(order);
        }
        let listed = self.gateway.search(self.merchant).orders_numbered(number).await?;
        if let Some(order) = self.sale_bearing(listed, number).await? {
            return Ok(order);
        }
        let merchant = self.merchant().await?;
        let trade = match merchant.shouqianba() {
            Some(client) => client.trade_with_sn(terminal, number).await?.unwrap_or_default(),
            None => String::new(),
        };
        let id = TradeNo::parse(&trade).map(|trade| trade.order());
        Ok(self.sale_bearing(id, &trade).await?.ok_or(Denial::NoSuchOrder)?)
    }

    /// The index also lists merchants' own numbers, which may equal anything.
    async fn sale_bearing(
        &self,
        ids: impl IntoIterator<Item = OrderId>,
        number: &str,
    ) -> Result<Option<Stored<Order>>> {
        let bears = |attempt: &Attempt| {
            attempt.trade.number.as_str() == number
                || attempt.payment().is_some_and(|it| it.receipt.transaction_id == number)
        };
        for id in ids {
            let order = self.gateway.any_order(&id).await?.filter(|order| {
                (&order.merchant, order.reference.api) == (self.merchant, Api::Pos)
                    && (id.as_str() == number || order.attempts.iter().any(bears))
            });
            if order.is_some() {
                return Ok(order);
            }
        }
        Ok(None)
    }
}
