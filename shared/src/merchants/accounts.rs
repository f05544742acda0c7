//! A merchant's accounts at the channels. Keys and certificates are kept as they were given.

use serde::{Deserialize, Serialize};

use crate::secret::{Keyring, Secret};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WechatAccount {
    pub mch_id: String,
    /// The service account, used for every scene unless `mobile_app_id` is given.
    pub app_id: String,
    /// The mobile app, for payments inside it.
    pub mobile_app_id: Option<String>,
    /// The service account's secret, for learning a payer's openid.
    pub app_secret: Option<Secret>,
    /// The serial of the merchant's certificate.
    pub serial_no: String,
    pub private_key: Secret,
    pub api_v3_key: Keyring,
    /// With `public_key`, selects public-key mode. Without them, platform certificates are fetched.
    pub public_key_id: Option<String>,
    pub public_key: Option<String>,
    /// For barcode payments.
    pub api_v2_key: Option<Secret>,
    /// The merchant's certificate, for reversing barcode payments.
    pub certificate: Option<String>,
    /// Replaces every WeChat host, as the sandbox needs.
    pub base_url: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlipayAccount {
    pub app_id: String,
    pub seller_id: String,
    pub private_key: Secret,
    /// For public-key mode.
    pub alipay_public_key: Option<String>,
    /// With the next two, for certificate mode.
    pub app_certificate: Option<String>,
    pub alipay_certificate: Option<String>,
    pub root_certificate: Option<String>,
    /// `QR_CODE_OFFLINE` under the order-code contract; otherwise `FACE_TO_FACE_PAYMENT`.
    pub qr_product_code: Option<String>,
    /// The part before `/gateway.do`.
    pub base_url: Option<String>,
}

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
}

/// A setting that cannot be used, by its name within its account.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{setting}: {problem}")]
pub struct AccountError {
    pub setting: &'static str,
    pub problem: String,
}
