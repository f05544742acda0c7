//! The faults that tests inject, and a count of the calls to each operation.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::trade::Channel;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Operation {
    Create,
    Query,
    Close,
    Refund,
    RefundQuery,
    Bill,
    Certificates,
    Checkin,
    Store,
    Terminal,
    Activate,
    Payout,
    PayoutQuery,
    PayoutCancel,
}

impl Operation {
    pub(crate) fn all_at(channel: Channel) -> &'static [Operation] {
        use Operation::*;
        match channel {
            Channel::Wechat => &[
                Create,
                Query,
                Close,
                Refund,
                RefundQuery,
                Bill,
                Certificates,
                Payout,
                PayoutQuery,
                PayoutCancel,
            ],
            Channel::Alipay => &[
                Create,
                Query,
                Close,
                Refund,
                RefundQuery,
                Bill,
                Certificates,
                Payout,
                PayoutQuery,
            ],
            Channel::Shouqianba => {
                &[Create, Query, Close, Refund, RefundQuery, Checkin, Store, Terminal, Activate]
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fault {
    Refuse,
    LoseRequest,
    LoseReply,
    /// The reply has a bad signature.
    Probe,
    /// Alipay's older form of a refund query's reply.
    NoRefundStatus,
    /// Alipay's bill comes in several files, as a large one does.
    SplitBill,
    SystemError,
    /// Shouqianba does not learn what the wallet did.
    InDoubt,
    LowBalance,
    RefundClosed,
    /// WeChat's transfer stays `ACCEPTED` until it is sent again.
    Stall,
    /// A well-signed reply, or a bill, is about another merchant.
    OtherMerchant,
    /// The call fails with the error code that the test has set.
    Code,
}

impl Fault {
    pub(crate) fn applies_to(self, channel: Channel, operation: Operation) -> bool {
        match self {
            Fault::Refuse
            | Fault::LoseRequest
            | Fault::LoseReply
            | Fault::SystemError
            | Fault::Code => true,
            Fault::NoRefundStatus => {
                (channel, operation) == (Channel::Alipay, Operation::RefundQuery)
            }
            Fault::SplitBill => (channel, operation) == (Channel::Alipay, Operation::Bill),
            // Shouqianba does not sign its replies.
            Fault::Probe => channel != Channel::Shouqianba,
            Fault::InDoubt => {
                let moves_money =
                    matches!(operation, Operation::Create | Operation::Close | Operation::Refund);
                channel == Channel::Shouqianba && moves_money
            }
            Fault::LowBalance => matches!(operation, Operation::Refund | Operation::Payout),
            Fault::Stall => (channel, operation) == (Channel::Wechat, Operation::Payout),
            Fault::OtherMerchant => matches!(
                (channel, operation),
                (Channel::Wechat, Operation::Query | Operation::Bill)
                    | (Channel::Alipay, Operation::Query)
            ),
            Fault::RefundClosed => channel == Channel::Wechat && operation == Operation::Refund,
        }
    }
}

/// A channel's errors for the faults that fail a call before the call does anything.
pub(crate) trait InjectedError {
    const CHANNEL: Channel;
    fn refused(operation: Operation) -> Self;
    fn system_error() -> Self;
    fn low_balance() -> Self;
    fn from_code(operation: Operation, code: &str) -> Self;
}

#[derive(Default)]
pub(crate) struct Faults {
    /// Each fault with the number of calls that it still applies to, in the order of injection.
    queued: BTreeMap<(Channel, Operation), Vec<(Fault, i64)>>,
    /// What [`Fault::Code`] answers with.
    codes: BTreeMap<(Channel, Operation), String>,
    calls: BTreeMap<(Channel, Operation), u64>,
    /// The merchants for whom WeChat has no platform certificates.
    pub(crate) public_key_only: BTreeSet<String>,
}

impl Faults {
    pub(crate) fn set(&mut self, channel: Channel, operation: Operation, fault: Fault, times: i64) {
        let queue = self.queued.entry((channel, operation)).or_default();
        if times == 0 {
            queue.clear();
        } else {
            queue.retain(|(queued, _)| *queued != fault);
            queue.push((fault, times));
        }
    }

    pub(crate) fn set_code(&mut self, channel: Channel, operation: Operation, code: &str) {
        self.codes.insert((channel, operation), code.to_owned());
    }

    pub(crate) fn code(&self, channel: Channel, operation: Operation) -> &str {
        self.codes.get(&(channel, operation)).map_or("", String::as_str)
    }

    /// Counts a call, and takes the fault to inject into it, if one is queued.
    pub(crate) fn count_call(&mut self, channel: Channel, operation: Operation) -> Option<Fault> {
        *self.calls.entry((channel, operation)).or_default() += 1;
        let queue = self.queued.get_mut(&(channel, operation))?;
        let (fault, times) = queue.first_mut()?;
        *times -= 1;
        let fault = *fault;
        queue.retain(|(_, times)| *times > 0);
        Some(fault)
    }

    pub(crate) fn calls(&self) -> BTreeMap<Channel, BTreeMap<Operation, u64>> {
        let counts = |channel| {
            let count = |operation| self.calls.get(&(channel, operation)).copied().unwrap_or(0);
            Operation::all_at(channel).iter().map(|each| (*each, count(*each))).collect()
        };
        let channels = [Channel::Wechat, Channel::Alipay, Channel::Shouqianba];
        channels.into_iter().map(|channel| (channel, counts(channel))).collect()
    }
}
