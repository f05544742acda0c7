//! A run's fourth stage: the day's payouts. No channel documents the rows of a bill that lists them,
//! so each is queried. The payouts' worker asks, since only its address is listed at WeChat.

use futures_util::future::try_join_all;

use super::comparing::{Comparison, Item};
use super::difference::Movement;
use super::run::Stage;
use super::worker::{Interruption, STEP, Worker};
use crate::error::Result;
use crate::model::{
    AnswerOutcome, ChannelError, EntryKind, MovementSummary, PayoutState, PayoutSummary,
};
use crate::money::Fen;
use crate::store::layout::List;
use crate::store::payout_layout::PAYOUT;
use crate::store::{IndexRow, Position};

impl Worker<'_> {
    pub(super) async fn compare_payouts(&mut self, mut from: Position) -> Result<(), Interruption> {
        let span = self.run.day.start()..=self.run.day.end();
        let lists = [List::PayoutMovements, List::Payouts].into_iter();
        let lists = lists.flat_map(|list| list.partitions_over(&self.run.merchant, span.clone()));
        let mut scan = self.gateway.store.scan_lists(lists.collect(), from).await?;
        loop {
            let step = scan.take(STEP).await?;
            let comparisons = try_join_all(step.iter().map(|row| self.compare_payout(row))).await?;
            self.record_results(&comparisons).await?;
            for comparison in comparisons {
                if let Comparison::Matched { movement, amount, .. } = comparison {
                    self.run.progress.add(movement, amount, Fen::ZERO);
                }
            }
            let Some(next) = scan.position() else {
                return self.checkpoint(Stage::Clearing { after: None }).await;
            };
            from = next;
            self.checkpoint(Stage::Payouts { from }).await?;
        }
    }

    /// Compares a payout that was paid that day, or was made that day and given up after a send.
    async fn compare_payout(&self, row: &IndexRow) -> Result<Comparison> {
        let (channel, is_payment) = if row.key.kind() == PAYOUT {
            let PayoutSummary { state, channel, .. } = row.required_summary()?;
            (
                matches!(state, PayoutState::Failed | PayoutState::Cancelled).then_some(channel),
                false,
            )
        } else {
            let MovementSummary { kind, channel, .. } = row.required_summary()?;
            ((kind == EntryKind::PayoutPaid).then_some(channel), true)
        };
        let Some(id) = row.key.payout().filter(|_| channel == Some(self.run.channel)) else {
            return Ok(Comparison::Ignored);
        };
        let payouts = self.gateway.payouts(&self.run.merchant);
        let payout = payouts.get(&id).await?;
        let is_paid = payout.state == PayoutState::Paid;
        if is_paid != is_payment || !payout.is_remembered(self.gateway.world.now()) {
            return Ok(Comparison::Ignored);
        }
        let (payout, is_answered) = payouts.refresh(payout).await?;
        let (number, amount) = (payout.transfer.number.as_str(), payout.transfer.amount);
        let ours = is_paid.then_some(amount);
        let item = Item { movement: Movement::Payout, number, order: None, ours, theirs: None };
        let unanswered =
            |why: &str| self.comparer().unanswered(item, ChannelError::Unknown(why.into()));
        match (payout.last_answer.as_ref().filter(|_| is_answered).map(|it| &it.outcome), is_paid) {
            (Some(AnswerOutcome::Paid), true) => Ok(item.matched(amount)),
            (Some(AnswerOutcome::Paid), false) => {
                Ok(Item { theirs: Some(amount), ..item }
                    .missing_here("this payout had been given up"))
            }
            (Some(AnswerOutcome::Unpaid), true) => {
                Ok(item.missing_there(amount, "the channel does not call it paid"))
            }
            (Some(AnswerOutcome::Unpaid), false) => Ok(Comparison::Ignored),
            (Some(AnswerOutcome::UnderWay), _) => unanswered("the transfer is still under way"),
            (Some(AnswerOutcome::Unclear(detail)), _) => unanswered(detail),
            (None, _) => unanswered("the payouts' worker has not asked yet"),
        }
    }
}
