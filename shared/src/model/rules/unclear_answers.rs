//! Keeping the last unclear answer about each attempt and refund. No rule reads it.

use super::{Change, RefundStep};
use crate::model::{ChannelCall, ChannelError, Outcome, TradeNo, UnclearAnswer};

impl Change {
    /// A paid attempt stores no unclear answer, so that querying it causes no write.
    pub(crate) fn note_trade_answer<T>(
        &mut self,
        number: &TradeNo,
        call: ChannelCall,
        answer: &Outcome<T>,
    ) {
        let Some(unclear) = self.as_unclear(call, answer) else { return };
        let Some(attempt) = self.attempt_mut(number) else { return };
        // The query that follows a failed close may have ended the attempt already.
        if attempt.is_unsettled() || call == ChannelCall::Close && attempt.payment().is_none() {
            attempt.unclear_answer = Some(unclear);
        }
    }

    pub(crate) fn note_refund_answer<T>(&mut self, step: &RefundStep, answer: &Outcome<T>) {
        let call = if step.is_send { ChannelCall::Refund } else { ChannelCall::RefundQuery };
        let Some(unclear) = self.as_unclear(call, answer) else { return };
        if let Some(refund) = self.refund_mut(&step.number).filter(|refund| !refund.is_final()) {
            refund.unclear_answer = Some(unclear);
        }
    }

    /// A refused payment or refund is a clear answer. A refused query or close tells us nothing.
    fn as_unclear<T>(&self, call: ChannelCall, answer: &Outcome<T>) -> Option<UnclearAnswer> {
        match (answer.as_ref().err()?, call) {
            (ChannelError::Refused(_), ChannelCall::Create | ChannelCall::Refund) => None,
            (error, _) => Some(UnclearAnswer::new(call, error, self.now)),
        }
    }
}
