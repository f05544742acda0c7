//! Requests to a channel and its answers, in terms that fit every channel.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{AccountId, ChannelId, TradeNo};
use crate::money::Fen;
use crate::time::Timestamp;

/// How the payer pays.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scene {
    /// The payer scans a code.
    Qr,
    /// A page or a mini program inside the wallet, for a known payer.
    InWallet {
        payer_id: String,
    },
    App,
    MobileWeb,
    DesktopWeb,
    /// The till scans the payer.
    Barcode,
}

/// One try at one channel. A trade never changes, because channels require a repeated request to be
/// identical.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trade {
    pub number: TradeNo,
    pub channel: ChannelId,
    pub scene: Scene,
    pub amount: Fen,
    /// The full subject. Each client shortens it to what its channel accepts.
    pub subject: String,
    pub expires_at: Timestamp,
    #[serde(flatten)]
    pub context: TradeContext,
}

/// Further fields that only some scenes and channels need.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TradeContext {
    /// Where the trade is opened. The core fills it in, and the first release stored none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub account: Option<AccountId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payer_ip: Option<String>,
    /// The app in which the payer pays, if the caller named one of the account's several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payer_app: Option<String>,
    /// A digest that tells one browser at one address from another, for a trade that anyone with
    /// the order's link could have started.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub visitor: Option<String>,
    /// Where the payer's browser goes after the channel's page.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub return_url: Option<String>,
    /// Where it goes if the payer gives up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quit_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub till: Option<Till>,
}

/// The till at which a sale is made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Till {
    /// The merchant's own number for the terminal.
    pub terminal: String,
    pub operator: String,
    /// Which wallet an aggregator is to use, in Shouqianba's codes.
    pub payway: Option<String>,
    /// Optional fields that an aggregator takes as they are. They can be large and are sent only
    /// once, by the request that brings them, so they are not stored.
    #[serde(skip)]
    pub extras: serde_json::Map<String, serde_json::Value>,
}

impl Trade {
    /// Whether this trade is stopped by a reversal, which also returns the money if it was paid.
    pub(crate) fn is_reversible(&self) -> bool {
        self.scene == Scene::Barcode || self.channel.behaviour().stops_only_by_reversal
    }

    /// How long a [`Launch`] can be handed out again before a fresh one must be asked for.
    pub(super) fn launch_lifetime(&self) -> Duration {
        match (&self.scene, self.channel.behaviour().mobile_link_lifetime) {
            (Scene::MobileWeb, Some(lifetime)) => lifetime,
            _ => Duration::from_hours(2),
        }
    }
}

/// What the payer needs in order to pay.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Launch {
    QrCode(String),
    Redirect(String),
    /// Signed parameters for a wallet's SDK or browser bridge.
    Parameters(BTreeMap<String, String>),
    /// Alipay's signed string for its mobile SDK.
    OrderString(String),
}

/// A channel's confirmation that a trade is paid.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Receipt {
    /// The wallet's own number for the payment.
    pub transaction_id: String,
    /// The total including coupons, which must equal the trade's amount.
    pub total: Fen,
    /// What the payer spent, where the channel says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cash: Option<Fen>,
    /// What the merchant receives before fees, where the channel says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settled: Option<Fen>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payer_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payer_login: Option<String>,
    /// Which wallet paid, where an aggregator says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payway: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paid_at: Option<Timestamp>,
    /// The amount refunded so far, if the channel reports it. It is booked as refunds and not
    /// stored here.
    #[serde(skip)]
    pub refunded: Option<Fen>,
}

impl Receipt {
    /// What the payer spent; the total where that is not known.
    pub fn cash(&self) -> Fen {
        self.cash.unwrap_or(self.total)
    }

    pub fn coupon(&self) -> Fen {
        self.total.saturating_sub(self.cash())
    }
}

/// A trade in the channel's books.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TradeState {
    /// The channel does not know the trade. An Alipay code is absent until it is scanned, but can
    /// still be paid.
    Absent,
    Waiting,
    /// Declined, but the channel wants it stopped before the payer tries again.
    Failing(Refusal),
    /// Paid, even if it has been refunded since.
    Paid(Receipt),
    /// Can never be paid: closed, declined (with the reason) or reversed.
    Closed(Option<Refusal>),
    /// The call failed, and the channel does not know whether the payer was charged. Its support
    /// must find out.
    InDoubt(Refusal),
}

/// A refund in the channel's books.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum RefundProgress {
    Absent,
    Processing,
    /// Accepted, but stuck until a person acts at the channel. It may still succeed.
    Abnormal,
    Succeeded {
        refund_id: Option<String>,
        refunded_at: Option<Timestamp>,
    },
    /// The channel has a refund under this number, but of this other amount.
    OtherAmount(Fen),
    /// Enough has gone back, but the channel does not say under which numbers. Only sending the
    /// refund again can tell.
    Indistinct,
    /// The call failed, and the channel does not know whether the payer was refunded. The refund
    /// may still succeed.
    InDoubt(Refusal),
    /// Accepted and then given up for good. The number cannot be used again.
    Closed,
}

/// A channel's definite refusal: this request had no effect. It says nothing about earlier
/// requests.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Refusal {
    pub kind: RefusalKind,
    /// The channel's own code.
    pub code: String,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RefusalKind {
    InvalidBarcode,
    ExpiredBarcode,
    InsufficientFunds,
    /// The payer did not confirm in time.
    TimedOut,
    /// The merchant's balance is too low for a refund, which can pass later under the same number.
    MerchantBalance,
    /// Our keys or permissions are wrong. The same request works once they are fixed.
    Credentials,
    /// Something temporary blocks a refund, such as a frozen trade. The refund can succeed later.
    ForNow,
    Other,
}

impl Refusal {
    /// Cuts the channel's text short, since it is stored with the order.
    pub fn new(kind: RefusalKind, code: &str, message: &str) -> Refusal {
        let code = code.chars().take(64).collect();
        Refusal { kind, code, message: message.chars().take(120).collect() }
    }
}

/// Why a channel call gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ChannelError {
    #[error("the channel refused: {} {}", .0.code, .0.message)]
    Refused(Refusal),
    /// The call may have taken effect. This is never treated as a failure: query again.
    #[error("the channel gave no clear answer: {0}")]
    Unknown(String),
}

pub type Outcome<T> = Result<T, ChannelError>;
