//! A channel's answer that settled nothing, kept so that an operator can see what it was.

use serde::{Deserialize, Serialize};

use super::ChannelError;
use crate::time::Timestamp;

/// Each attempt and each refund may store one answer, and all of them must fit in the order's item.
const MAX_DETAIL_BYTES: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UnclearAnswer {
    pub call: ChannelCall,
    /// The answer's text, with the channel's code if it gave one.
    pub detail: String,
    pub at: Timestamp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChannelCall {
    Create,
    Query,
    Close,
    Refund,
    RefundQuery,
}

impl UnclearAnswer {
    pub(super) fn new(call: ChannelCall, error: &ChannelError, at: Timestamp) -> UnclearAnswer {
        let text = match error {
            ChannelError::Refused(refusal) => &format!("{} {}", refusal.code, refusal.message),
            ChannelError::Unknown(detail) => detail,
        };
        let mut detail = text.replace(char::is_control, " ");
        detail.truncate(detail.floor_char_boundary(MAX_DETAIL_BYTES));
        UnclearAnswer { call, detail, at }
    }
}
