//! The channels, and the ways in which the rules must treat them differently.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChannelId {
    Wechat,
    Alipay,
    Shouqianba,
}

/// The core reads these properties, and never asks which channel it is dealing with.
pub(crate) struct ChannelBehaviour {
    /// The least time between two refunds of one payment, with a second to spare.
    pub(crate) refund_spacing: Duration,
    /// How long a link for a mobile browser works, if it is shorter-lived than other launches.
    pub(crate) mobile_link_lifetime: Option<Duration>,
    /// An unpaid trade may be created again under its number.
    pub(crate) accepts_a_number_twice: bool,
    /// The channel knows a trade from its creation on, and not only once a payer opens it.
    pub(crate) knows_unopened_trades: bool,
    /// The channel has no call to close a trade, so a reversal stops trades of every scene.
    pub(crate) stops_only_by_reversal: bool,
    /// A sale that is known to be paid may be reversed. Otherwise it must be refunded.
    pub(crate) reverses_paid_sales: bool,
    /// A refund that the channel accepted can vanish from its books when it fails.
    pub(crate) drops_failed_refunds: bool,
    /// A refund that the channel shows at all has been paid out.
    pub(crate) shows_only_paid_refunds: bool,
    /// Without a daily bill, reconciliation queries each trade.
    pub(crate) has_bills: bool,
    /// A merchant number has one bill for its direct trades, and another under each provider.
    pub(crate) bills_by_provider: bool,
    /// A payee must confirm a payout in the wallet.
    pub(crate) payee_confirms: bool,
}

impl ChannelId {
    pub const ALL: [ChannelId; 3] = [ChannelId::Wechat, ChannelId::Alipay, ChannelId::Shouqianba];

    pub const fn name(self) -> &'static str {
        match self {
            ChannelId::Wechat => "wechat",
            ChannelId::Alipay => "alipay",
            ChannelId::Shouqianba => "shouqianba",
        }
    }

    pub(crate) const fn behaviour(self) -> ChannelBehaviour {
        match self {
            ChannelId::Wechat => ChannelBehaviour {
                refund_spacing: Duration::from_secs(61),
                mobile_link_lifetime: Some(Duration::from_mins(4)),
                accepts_a_number_twice: true,
                knows_unopened_trades: true,
                stops_only_by_reversal: false,
                reverses_paid_sales: true,
                drops_failed_refunds: false,
                shows_only_paid_refunds: false,
                has_bills: true,
                bills_by_provider: true,
                payee_confirms: true,
            },
            ChannelId::Alipay => ChannelBehaviour {
                refund_spacing: Duration::from_secs(4),
                mobile_link_lifetime: None,
                accepts_a_number_twice: true,
                knows_unopened_trades: false,
                stops_only_by_reversal: false,
                reverses_paid_sales: false,
                drops_failed_refunds: false,
                shows_only_paid_refunds: true,
                has_bills: true,
                bills_by_provider: false,
                payee_confirms: false,
            },
            ChannelId::Shouqianba => ChannelBehaviour {
                refund_spacing: Duration::ZERO,
                mobile_link_lifetime: None,
                accepts_a_number_twice: false,
                knows_unopened_trades: true,
                stops_only_by_reversal: true,
                reverses_paid_sales: true,
                drops_failed_refunds: true,
                shows_only_paid_refunds: false,
                has_bills: false,
                bills_by_provider: false,
                payee_confirms: false,
            },
        }
    }
}

impl fmt::Display for ChannelId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
