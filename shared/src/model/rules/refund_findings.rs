//! Ending a refund on an operator's finding, and following the channel if it later says otherwise.

use super::refund_progress::problem;
use super::{Change, RefundEvidence};
use crate::model::schedule::IN_FLIGHT;
use crate::model::{
    Account, Denial, EntryKind, Finding, FindingVerdict, FoundOutcome, Refund, RefundCause,
    RefundNo, RefundProgress, RefundState, Resolution, SentAs, Side, TradeNo,
};
use crate::money::Fen;
use crate::time::Timestamp;

impl Change {
    pub(crate) fn settle_refund(
        &mut self,
        number: &RefundNo,
        (outcome, by): (FoundOutcome, &Resolution),
    ) -> Result<(), Denial> {
        let now = self.now;
        let refund = self.refund_mut(number).ok_or(Denial::NoSuchRefund)?;
        let fits = refund.possible_findings().contains(&outcome);
        let is_repeat = |it: &Finding| it.outcome == outcome && (it.by == *by || !fits);
        if refund.finding.as_ref().is_some_and(is_repeat) {
            return Ok(());
        }
        if !fits {
            return Err(Denial::FindingDoesNotFit);
        }
        let Refund { restarts, by_reversal, amount, .. } = *refund;
        let sent_as = Some(SentAs { restarts, by_reversal, amount });
        refund.finding = Some(Finding { sent_as, ..Finding::new(by, outcome, now) });
        if outcome == FoundOutcome::DidNotHappen {
            refund.problem =
                Some(problem("FOUND_FAILED", "an operator found that it did not happen"));
            self.fail(number, true);
        } else {
            self.succeed(number);
        }
        Ok(())
    }

    /// Compares a refund's finding with the channel's answer about `asked`, the refund as it was
    /// sent.
    pub(crate) fn verify_refund_finding(
        &mut self,
        asked: &Refund,
        progress: &RefundProgress,
        asked_at: Timestamp,
    ) {
        let (number, trade) = (&asked.number, asked.number.trade());
        // A reversal shows only as a closed trade, and any other refund can have closed that.
        let others = || {
            let sent = self.sent_refunds(&trade).filter(|_| asked.by_reversal);
            sent.filter(|other| other.channel_number() != asked.channel_number())
        };
        let progress = match progress {
            RefundProgress::Succeeded { .. } if others().any(Refund::is_confirmed) => {
                &RefundProgress::Closed
            }
            RefundProgress::Succeeded { .. } if others().next().is_some() => return,
            progress => progress,
        };
        let is_since = |it: &&Refund| asked.finding.iter().any(|was| was.by.at <= it.requested_at);
        let unexplained = self.order.refunds_of(&trade).filter(|it| it.made_at_channel);
        let unexplained: Fen = unexplained.filter(is_since).map(|refund| refund.amount).sum();
        let only_found = self.order.refunds_of(&trade).filter(|it| it.is_only_found_succeeded());
        let only_found: Fen = only_found.map(|refund| refund.amount).sum();
        let Some(refund) = self.refund_mut(number) else { return };
        let is_same = |it: &&mut Finding| asked.finding.as_ref().is_some_and(|was| was.by == it.by);
        let Some(finding) = refund.finding.as_mut().filter(|it| it.is_open()).filter(is_same)
        else {
            return;
        };
        let could_arrive = asked.last_sent_at.is_some_and(|sent| asked_at < sent + IN_FLIGHT);
        match (finding.outcome == FoundOutcome::Happened, progress) {
            (_, RefundProgress::Absent) if could_arrive => {}
            (true, RefundProgress::Succeeded { .. })
            | (false, RefundProgress::Absent | RefundProgress::Closed) => {
                finding.end(FindingVerdict::Confirmed);
            }
            (true, RefundProgress::Absent | RefundProgress::Closed) => {
                finding.end(FindingVerdict::Contradicted);
                self.undo_success(number);
            }
            (false, RefundProgress::Indistinct) if unexplained >= asked.amount => {
                finding.end(FindingVerdict::Contradicted);
                let detail = "a refund was found failed, and its amount has gone back all the same";
                self.raise_incident(&trade, &asked.channel_number(), detail);
            }
            // The total has room for this refund if another, which was found succeeded, is not in it.
            (false, RefundProgress::Indistinct)
                if !unexplained.is_zero()
                    && unexplained.saturating_add(only_found) >= asked.amount =>
            {
                let detail =
                    "the channel's total does not fit the findings on this payment's refunds";
                self.raise_incident(&trade, &asked.channel_number(), detail);
            }
            (false, RefundProgress::Succeeded { refund_id, refunded_at }) => {
                let evidence = RefundEvidence::Named {
                    number: asked.channel_number(),
                    amount: asked.amount,
                    refund_id: refund_id.clone(),
                    refunded_at: *refunded_at,
                };
                self.note_outside_refund(&trade, &evidence);
            }
            _ => {}
        }
    }

    /// Undoes successes that only an operator has found until the books fit `refunded`, the
    /// payment's total at its channel. A total does not say which finding is wrong, so the smallest
    /// that explains the excess goes first. Each raises an incident for a person to check.
    pub(super) fn undo_successes_beyond(
        &mut self,
        trade: &TradeNo,
        refunded: Fen,
        asked_at: Timestamp,
    ) {
        // A later refund may be missing from the total only because it was still on its way.
        let is_in_total = |refund: &&Refund| {
            refund.state == RefundState::Succeeded
                && !refund.is_returned_by_hand()
                && refund
                    .finished_at
                    .max(refund.last_sent_at)
                    .is_some_and(|at| at + IN_FLIGHT <= asked_at)
        };
        // Each round undoes one refund, which ends the loop.
        loop {
            let counted = || self.order.refunds_of(trade).filter(is_in_total);
            let excess = counted().map(|it| it.amount).sum::<Fen>().saturating_sub(refunded);
            let suspects = counted().filter(|it| it.is_only_found_succeeded() && !excess.is_zero());
            let likeliest = suspects.min_by_key(|it| (it.amount < excess, it.amount));
            let Some(number) = likeliest.map(|refund| refund.number.clone()) else { return };
            let Some(finding) = self.refund_mut(&number).and_then(|it| it.finding.as_mut()) else {
                return;
            };
            finding.end(FindingVerdict::Contradicted);
            self.undo_success(&number);
        }
    }

    fn undo_success(&mut self, number: &RefundNo) {
        let trade = number.trade();
        let channel = self.order.attempt(&trade).map(|attempt| attempt.trade.channel);
        let Some((channel, refund)) = channel.zip(self.refund_mut(number)) else { return };
        refund.denied_successes.push(refund.amount);
        refund.finished_at = None;
        refund.problem = Some(problem("NOT_REFUNDED", "the channel did not make this refund"));
        let (owed, at_channel) =
            (vec![(Account::RefundsOwed, refund.amount)], refund.channel_number());
        let channel = (Side::Debit, Account::Channel(channel));
        self.post(EntryKind::RefundReturned, (number.as_str(), None), channel, owed);
        self.raise_incident(
            &trade,
            &at_channel,
            "not refunded, though an operator found it refunded",
        );
        self.fail(number, true);
        // The supposed success may have left too little of the payment to book a refund made by
        // staff.
        self.book_outside_refunds(
            &trade,
            self.draft(&trade, RefundCause::Requested, Default::default()),
        );
    }
}
