//! A Shouqianba account as the merchants file gives it. Keys and certificates stay as text.

use serde::{Deserialize, Serialize};

use crate::model::AccountId;
use crate::secret::Secret;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ShouqianbaAccount {
    pub vendor_sn: String,
    pub vendor_key: Secret,
    pub vendor_app_id: String,
    /// Shouqianba's own id for the merchant, which is not the `merchant_sn` that tills send.
    pub merchant_id: String,
    /// Verifies Shouqianba's notifications.
    pub public_key: String,
    pub base_url: Option<String>,
    /// False for a vendor without the store API, whose terminals are activated or imported.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub store_api: Option<bool>,
    /// The store API's own host.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub store_api_url: Option<String>,
}

impl ShouqianbaAccount {
    pub(in crate::channels) fn id(&self) -> AccountId {
        AccountId {
            merchant_number: self.merchant_id.clone(),
            app_id: self.vendor_app_id.clone(),
            provider: None,
        }
    }
}
