//! Which of a merchant's accounts a trade was opened at.

use std::fmt;

use serde::{Deserialize, Serialize};

/// An account as its channel names it. It holds no key, so rotating one changes nothing here.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct AccountId {
    /// Whoever receives the money: WeChat's `mch_id`, Alipay's `seller_id`, Shouqianba's
    /// `merchant_id`. Under a service provider this is the sub-merchant, whose keys these are not.
    pub merchant_number: String,
    /// The one app that the trade went through, of all that the merchant number has.
    pub app_id: String,
}

impl fmt::Display for AccountId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} (app {})", self.merchant_number, self.app_id)
    }
}
