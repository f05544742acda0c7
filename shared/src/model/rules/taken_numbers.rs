//! A refund whose number has already paid out another amount, as after a table is restored.

use super::Change;
use super::refund_progress::problem;
use crate::model::{Refund, RefundCause, RefundNo};
use crate::money::Fen;

impl Change {
    /// The refund can never succeed under its number, so it fails. The amount that did go back is
    /// booked.
    pub(super) fn number_was_taken(
        &mut self,
        number: &RefundNo,
        paid_out: Fen,
        needs_attention: bool,
    ) {
        let trade = number.trade();
        let Some(refund) = self.refund_mut(number) else { return };
        let at_channel = refund.channel_number();
        let detail = format!("its number has refunded {paid_out} fen, not {} fen", refund.amount);
        refund.problem = Some(problem("NUMBER_TAKEN", &detail));
        self.fail(number, needs_attention);
        self.raise_incident(&trade, &at_channel, &detail);

        if let Some(attempt) = self.attempt_mut(&trade) {
            attempt.outside_refunds.named.insert(at_channel.clone(), paid_out);
        }
        let made = self.draft(&trade, RefundCause::Requested, Fen::ZERO);
        self.book_outside_refunds(&trade, Refund { channel_refund_id: Some(at_channel), ..made });
    }
}
