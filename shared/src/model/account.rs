//! Which of a merchant's accounts a trade was opened at.

use std::fmt;

use serde::{Deserialize, Serialize};

/// An account as its channel names it. The id holds no key, so it survives key rotation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct AccountId {
    /// Who receives the money: WeChat's `mch_id`, Alipay's `seller_id`, Shouqianba's `merchant_id`.
    /// Under a service provider this is the sub-merchant's number, not the provider's.
    pub merchant_number: String,
    /// The app that the trade went through. A merchant number can have several.
    pub app_id: String,
    /// The service provider that acts for the merchant: WeChat's `sp_mchid`, or its app at Alipay.
    /// One merchant number can be reached both directly and through providers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<String>,
}

impl fmt::Display for AccountId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} (app {}", self.merchant_number, self.app_id)?;
        match &self.provider {
            Some(provider) => write!(formatter, ", through provider {provider})"),
            None => formatter.write_str(")"),
        }
    }
}

/// The kinds of app in which a payer can pay. Each app has its own ids for its users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AppKind {
    ServiceAccount,
    MiniProgram,
    MobileApp,
}
