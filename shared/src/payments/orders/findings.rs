//! Operators' findings, and asking the channels whether they hold.

use super::Orders;

use crate::error::Result;
use crate::model::{
    FoundOutcome, Order, Outcome, Refund, RefundNo, RefundProgress, Resolution, TradeNo,
};
use crate::store::Stored;

impl Orders<'_> {
    /// Ends an attempt that its channel will not settle. The channel is asked once more first, and
    /// if that settles it, the finding is refused.
    pub async fn settle_attempt(
        &self,
        mut order: Stored<Order>,
        number: &TradeNo,
        finding: (FoundOutcome, &Resolution),
        transaction_id: &str,
    ) -> Result<Stored<Order>> {
        if order.attempt(number).is_some_and(|attempt| attempt.is_unsettled()) {
            order = self.query(order, number).await?.0;
        }
        let settled = self.change(order, |it| it.settle_attempt(number, finding, transaction_id));
        Ok(settled.await?.0)
    }

    /// Ends a refund that its channel will not settle. The channel is asked once more first.
    pub async fn settle_refund(
        &self,
        order: Stored<Order>,
        number: &RefundNo,
        finding: (FoundOutcome, &Resolution),
    ) -> Result<Stored<Order>> {
        let (order, _) = self.query_refund(order, number).await?;
        Ok(self.change(order, |change| change.settle_refund(number, finding)).await?.0)
    }

    pub(super) async fn check_due_findings(&self, order: Stored<Order>) -> Result<Stored<Order>> {
        let claimed = self.change(order, |change| Ok(change.claim_finding_checks()));
        let (mut order, (attempts, refunds)) = claimed.await?;
        for number in attempts {
            order = self.query(order, &number).await?.0;
        }
        for number in refunds {
            order = self.check_refund_finding(order, &number).await?.0;
        }
        Ok(order)
    }

    pub(super) async fn check_refund_finding(
        &self,
        mut order: Stored<Order>,
        number: &RefundNo,
    ) -> Result<(Stored<Order>, Outcome<()>)> {
        let Some(found) = order.refund(number).and_then(Refund::as_found) else {
            return Ok((order, Ok(())));
        };

        let asked_at = self.now();
        let progress = match self.ask_about_refund(&order, &found).await? {
            Ok(progress) => progress,
            Err(error) => return Ok((order, Err(error))),
        };
        if progress == RefundProgress::Indistinct {
            // A later refund hides this one's number, so only the payment's total can show it.
            order = self.query(order, &number.trade()).await?.0;
        }
        let verified = self.change(order, |change| {
            change.verify_refund_finding(&found, &progress, asked_at);
            Ok(())
        });
        Ok((verified.await?.0, Ok(())))
    }
}
