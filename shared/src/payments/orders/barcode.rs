//! Charging a barcode, and holding the till until the sale is paid or reversed.

use super::Orders;
use super::paying::{SelectedAttempt, attempt};
use crate::error::Result;
use crate::model::{BARCODE_POLL_GAP, ChannelError, NewAttempt, NewOrder, Order, Source, TradeNo};
use crate::store::Stored;

impl Orders<'_> {
    /// Charges a barcode, and returns as [`Orders::hold`] does. The job that settles the attempt is
    /// stored before the channel is called, so nothing is lost if this function dies.
    pub async fn charge(
        &self,
        order: &NewOrder,
        new: &NewAttempt,
    ) -> Result<(Stored<Order>, TradeNo)> {
        let (order, number) = self.place_and_begin_charge(order, new).await?;
        Ok((self.hold(order, &number).await?, number))
    }

    /// Charges a barcode and returns with the channel's first answer, which may be that the payer
    /// is still confirming.
    pub async fn begin_charge(
        &self,
        order: Stored<Order>,
        new: &NewAttempt,
    ) -> Result<(Stored<Order>, TradeNo)> {
        self.send_charge(self.start(order, new).await?, new).await
    }

    pub async fn place_and_begin_charge(
        &self,
        order: &NewOrder,
        new: &NewAttempt,
    ) -> Result<(Stored<Order>, TradeNo)> {
        self.send_charge(self.place_and_start(order, new).await?, new).await
    }

    async fn send_charge(
        &self,
        SelectedAttempt { mut order, number, calls_channel }: SelectedAttempt,
        new: &NewAttempt,
    ) -> Result<(Stored<Order>, TradeNo)> {
        if let Some(barcode) = new.barcode.as_ref().filter(|_| calls_channel) {
            let (attempt, asked_at) = (attempt(&order, &number)?, self.now());
            let charged = self.call(attempt, |account| async move {
                account.channel()?.charge(&attempt.trade, barcode.expose()).await
            });
            order = match charged.await? {
                Err(ChannelError::Refused(refusal)) => {
                    let declined = self.change(order, |change| {
                        change.declined(&number, &refusal);
                        Ok(())
                    });
                    declined.await?.0
                }
                answer => self.observe(order, &number, answer, Source::Reply, asked_at).await?,
            };
        }
        Ok((order, number))
    }

    /// Polls while the payer confirms, and reverses at the deadline. The attempt comes back paid,
    /// closed or closing. If it is closing, its reversal is unconfirmed and no payment of it will
    /// be kept.
    pub async fn hold(&self, mut order: Stored<Order>, number: &TradeNo) -> Result<Stored<Order>> {
        let deadline = attempt(&order, number)?.trade.expires_at;
        while attempt(&order, number)?.is_live() {
            self.gateway.world.clock.sleep_until(deadline.min(self.now() + BARCODE_POLL_GAP)).await;
            let is_last = self.now() >= deadline;
            let expired = self.change(self.get(&order.id).await?, |change| {
                change.expire_attempts();
                change.claim_checks();
                Ok(())
            });
            order = self.settle(expired.await?.0, number).await?;
            if is_last {
                break;
            }
        }
        Ok(order)
    }
}
