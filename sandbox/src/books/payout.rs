//! A transfer from a merchant to a person, as a channel records it.

use serde::{Deserialize, Serialize};

use super::trade::Channel;
use crate::beijing::{self, COMPACT_DATE, DAY_MS};
use crate::crypto::signing::SigningMode;

/// The name that belongs to no payee, at either wallet.
pub(crate) const WRONG_NAME: &str = "错名";
/// How long a WeChat payee has to confirm.
const CONFIRMATION_MS: i64 = DAY_MS;
/// How long WeChat remembers a transfer and its number.
const WECHAT_MEMORY_MS: i64 = 30 * DAY_MS;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum PayoutState {
    /// WeChat has taken the transfer, and goes no further until it is sent again.
    #[default]
    Accepted,
    AwaitingPayee,
    Paid,
    Cancelled,
    Expired,
    WrongName,
    /// The money was paid and then came back.
    Returned,
}

impl PayoutState {
    pub(crate) fn is_open(self) -> bool {
        matches!(self, PayoutState::Accepted | PayoutState::AwaitingPayee)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            PayoutState::Paid => "paid",
            _ if self.is_open() => "waiting",
            _ => "failed",
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Payout {
    pub(crate) id: u64,
    pub(crate) channel: Channel,
    pub(crate) merchant: String,
    /// The merchant's number for the payout.
    pub(crate) number: String,
    pub(crate) amount: i64,
    pub(crate) state: PayoutState,
    pub(crate) payee: String,
    pub(crate) name: Option<String>,
    pub(crate) remark: String,
    pub(crate) created_ms: i64,
    pub(crate) updated_ms: i64,
    pub(crate) app_id: String,
    /// What a WeChat payee needs to open the confirmation page.
    pub(crate) package: Option<String>,
    pub(crate) notify_url: Option<String>,
    pub(crate) mode: SigningMode,
    /// A digest of the request, which a repeat must match.
    pub(crate) request_digest: String,
}

impl Payout {
    /// The channel's own number for the payout. The last 12 digits are its `id`.
    pub(crate) fn transfer_id(&self) -> String {
        let date = beijing::format(self.created_ms, COMPACT_DATE);
        match self.channel {
            Channel::Wechat => format!("13300000{date}{:012}", self.id),
            Channel::Alipay | Channel::Shouqianba => format!("{date}110070000000{:012}", self.id),
        }
    }

    pub(crate) fn move_to(&mut self, state: PayoutState, at_ms: i64) {
        (self.state, self.updated_ms) = (state, at_ms);
    }

    pub(crate) fn expires_ms(&self) -> Option<i64> {
        (self.state == PayoutState::AwaitingPayee).then_some(self.updated_ms + CONFIRMATION_MS)
    }

    pub(crate) fn is_forgotten(&self, now_ms: i64) -> bool {
        self.channel == Channel::Wechat && now_ms - self.created_ms > WECHAT_MEMORY_MS
    }
}
