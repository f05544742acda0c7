//! Ending an attempt on an operator's finding, and following the channel if it later says otherwise.

use super::{Change, RefundEvidence};
use crate::model::schedule::IN_FLIGHT;
use crate::model::{
    AttemptState, Denial, Ending, Finding, FindingVerdict, FoundOutcome, Receipt, RefundNo,
    Resolution, Source, TradeNo, TradeState,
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
}
