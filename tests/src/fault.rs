//! The faults that a test can inject into the functions' calls, and the rules that select calls.

use super::RecordedCall;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The request is lost. The AWS SDK tries four times.
    LoseRequest,
    /// The caller gets an error, and the request arrives only at `Interceptor::deliver_late`.
    Delay,
    /// The request takes effect, but its reply is lost.
    LoseReply,
    /// The request takes effect, and its reply waits for `Interceptor::run_before_reply`.
    HoldReply,
    /// The request is sent twice. For SQS, the message is duplicated.
    Double,
    /// SQS reports success but loses the message.
    Swallow,
    /// DynamoDB is over its capacity. The AWS SDK tries four times.
    Throttle,
    /// DynamoDB met another transaction on the same item.
    Conflict,
    /// DynamoDB or SQS refuses for good, so the AWS SDK does not try again.
    Deny,
    /// A query's first page is empty, and the others hold two items.
    ShortPages,
}

/// Selects the calls that get a fault: by default, the next call of one action.
#[derive(Clone, Debug)]
pub struct Rule {
    action: &'static str,
    fault: Fault,
    function: Option<&'static str>,
    skip_count: usize,
    times: usize,
}

impl Rule {
    /// `action` is a prefix of [`RecordedCall::action`]: `SendMessage` matches batches too, and ""
    /// matches every call.
    pub fn new(action: &'static str, fault: Fault) -> Rule {
        Rule { action, fault, function: None, skip_count: 0, times: 1 }
    }

    pub fn by(self, function: &'static str) -> Rule {
        Rule { function: Some(function), ..self }
    }

    /// Lets `skip_count` matching calls through first.
    pub fn after(self, skip_count: usize) -> Rule {
        Rule { skip_count, ..self }
    }

    pub fn times(self, times: usize) -> Rule {
        Rule { times, ..self }
    }

    pub fn always(self) -> Rule {
        self.times(usize::MAX)
    }

    /// The fault to inject into `call`, if any. A matching call counts against the rule.
    pub(super) fn fault_for(&mut self, call: &RecordedCall) -> Option<Fault> {
        let is_caller = self.function.is_none_or(|function| function == call.function());
        if !is_caller || !call.action.starts_with(self.action) {
            return None;
        }
        if self.skip_count > 0 {
            self.skip_count -= 1;
            return None;
        }
        self.times = self.times.checked_sub(1)?;
        Some(self.fault)
    }
}
