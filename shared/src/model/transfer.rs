//! A payout as a channel sees it: the request and the answers, in terms that fit every channel.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{AccountId, ChannelId, PayoutNo, Refusal, is_default};
use crate::money::Fen;
use crate::time::Timestamp;

/// What a channel is asked to do. It never changes, because a repeat must be identical.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transfer {
    pub number: PayoutNo,
    pub channel: ChannelId,
    pub account: AccountId,
    pub amount: Fen,
    /// An openid at WeChat. A login, a user id or an open id at Alipay.
    pub payee: String,
    /// The text that the payee sees.
    pub remark: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub scene: Option<PayoutScene>,
}

/// The purpose of a payout, in the terms under which the channel allows the merchant to pay out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PayoutScene {
    /// A number at WeChat, such as `1000`, and a name at Alipay, such as `现金营销`.
    pub id: String,
    /// The facts that the scene requires, by the channel's names for them.
    #[serde(default)]
    pub info: BTreeMap<String, String>,
}

/// The payee's name under a channel's public key. Encrypting again would give other bytes, so the
/// first result is stored for every resend.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EncryptedName {
    pub(crate) key_serial: String,
    pub(crate) ciphertext: String,
}

/// A transfer in the channel's books.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TransferState {
    Absent,
    /// Taken, but the funds are not locked yet. Sending it again moves it on.
    Stalled,
    /// Only the reply to a send has the `package` that opens the confirmation.
    AwaitingPayee {
        package: Option<String>,
    },
    Processing,
    Paid {
        transfer_id: Option<String>,
        paid_at: Option<Timestamp>,
    },
    Failed(Refusal),
    Cancelled,
    /// Paid, and then sent back by the payee's bank.
    Returned(Refusal),
}
