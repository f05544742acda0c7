//! Ending an attempt or a refund on an operator's finding, and following the channel if it later
//! says otherwise.

use super::refund_progress::problem;
use super::{Change, RefundEvidence};
use crate::model::schedule::IN_FLIGHT;
use crate::model::{
    Account, AttemptState, Denial, Ending, EntryKind, Finding, FindingVerdict, FoundOutcome,
    Receipt, Refund, RefundCause, RefundNo, RefundProgress, Resolution, SentAs, Side, Source,
    TradeNo, TradeState,
};
use crate::money::Fen;
use crate::time::Timestamp;

impl Change {
    /// `transaction_id` is the channel's number for the payment, if the operator has one.
    pub(crate) fn settle_attempt(
        &mut self,
        number: &TradeNo,
        (outcome, by): (FoundOutcome, &Resolution),
        transaction_id: &str,
    ) -> Result<(), Denial> {
        let now = self.now;
        let attempt = self.attempt_mut(number).ok_or(Denial::NoSuchAttempt)?;
        if attempt.finding.as_ref().is_some_and(|earlier| earlier.outcome == outcome) {
            return Ok(());
        }
        if !attempt.is_unsettled() || outcome == FoundOutcome::ReturnedByHand {
            return Err(Denial::FindingDoesNotFit);
        }
        attempt.finding = Some(Finding::new(by, outcome, now));
        if outcome == FoundOutcome::Happened {
            let (transaction_id, total) = (transaction_id.to_owned(), attempt.trade.amount);
            let receipt = Receipt { transaction_id, total, ..Receipt::default() };
            self.book_payment(number, &receipt, Source::Finding);
        } else {
            self.end_attempt(number, Ending::Cancelled);
        }
        Ok(())
    }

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

    /// Claims the due checks of findings, and gives the attempts and refunds to ask about.
    pub(crate) fn claim_finding_checks(&mut self) -> (Vec<TradeNo>, Vec<RefundNo>) {
        let now = self.now;
        let is_due = |it: &mut Option<Finding>| it.as_mut().is_some_and(|it| it.claim_check(now));
        let attempts = self.order.attempts.iter_mut();
        let attempts =
            attempts.filter_map(|it| is_due(&mut it.finding).then(|| it.trade.number.clone()));
        let refunds = self.order.refunds.iter_mut();
        let refunds = refunds.filter_map(|it| is_due(&mut it.finding).then(|| it.number.clone()));
        (attempts.collect(), refunds.collect())
    }

    /// Compares an attempt's finding with the channel's answer. The caller then books a payment as
    /// usual.
    pub(super) fn verify_attempt_finding(
        &mut self,
        number: &TradeNo,
        state: &TradeState,
        asked_at: Timestamp,
    ) {
        // Our own refunds close a paid trade too, once they have taken all of it.
        let ours = || self.sent_refunds(number);
        let is_shown_paid = ours().any(|refund| refund.by_reversal || refund.is_confirmed());
        let sent: Fen = ours().map(|refund| refund.amount).sum();
        let Some(attempt) = self.attempt_mut(number) else { return };
        let Some(finding) = attempt.finding.as_mut().filter(|it| it.is_open()) else { return };
        let is_over = attempt.trade.expires_at + IN_FLIGHT <= asked_at;
        let was_paid = match state {
            TradeState::Paid(_) => true,
            TradeState::Closed(_) if is_shown_paid => true,
            TradeState::Closed(_) if sent >= attempt.trade.amount => return,
            TradeState::Closed(_) => false,
            TradeState::Absent | TradeState::Waiting if is_over => false,
            TradeState::Absent | TradeState::Waiting | TradeState::InDoubt(_) => return,
            TradeState::Failing(_) => false,
        };
        if was_paid == (finding.outcome == FoundOutcome::Happened) {
            finding.end(FindingVerdict::Confirmed);
            if let (AttemptState::Paid(payment), TradeState::Paid(receipt)) =
                (&mut attempt.state, state)
            {
                payment.receipt = Receipt { refunded: None, ..receipt.clone() };
            }
            return;
        }
        finding.end(FindingVerdict::Contradicted);
        if was_paid {
            return self.raise_incident(
                number,
                number.as_str(),
                "paid, though an operator found it unpaid",
            );
        }
        let detail = "the channel holds nothing, though an operator found it paid";
        self.raise_incident(number, number.as_str(), detail);
        self.write_off_if_denied(number);
    }

    /// Writes off a payment that an operator found and the channel denies. An order never becomes
    /// unpaid again, so the payment is booked as refunded. Any part that a refund of ours has
    /// reserved is written off when that refund fails.
    pub(super) fn write_off_if_denied(&mut self, number: &TradeNo) {
        let Some(attempt) = self.order.attempt(number) else { return };
        let is_denied = attempt.finding.as_ref().is_some_and(|it| {
            it.outcome == FoundOutcome::Happened && it.verdict == Some(FindingVerdict::Contradicted)
        });
        if is_denied {
            let (refunded, as_of) = (attempt.trade.amount, self.now);
            self.note_outside_refund(number, &RefundEvidence::Total { refunded, as_of });
        }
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
