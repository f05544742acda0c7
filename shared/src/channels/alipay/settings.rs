//! An Alipay account as the merchants file gives it. Keys and certificates stay as text.

use serde::{Deserialize, Serialize};

use crate::model::AccountId;
use crate::secret::Secret;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlipayAccount {
    pub app_id: String,
    pub seller_id: String,
    pub private_key: Secret,
    /// For public-key mode.
    pub alipay_public_key: Option<String>,
    /// This and the next two are for certificate mode.
    pub app_certificate: Option<String>,
    pub alipay_certificate: Option<String>,
    pub root_certificate: Option<String>,
    /// `QR_CODE_OFFLINE` under the order-code contract; otherwise `FACE_TO_FACE_PAYMENT`.
    pub qr_product_code: Option<String>,
    /// The part before `/gateway.do`.
    pub base_url: Option<String>,
}

impl AlipayAccount {
    pub(in crate::channels) fn id(&self) -> AccountId {
        AccountId { merchant_number: self.seller_id.clone(), app_id: self.app_id.clone() }
    }

    /// An app has one seller, so a changed `seller_id` is a correction and not a new account.
    pub(in crate::channels) fn owns(&self, id: &AccountId) -> bool {
        self.app_id == id.app_id
    }
}
