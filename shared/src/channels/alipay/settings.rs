//! An Alipay account as the merchants file gives it. Keys and certificates stay as text.

use serde::{Deserialize, Serialize};

use crate::model::{AccountId, AppKind};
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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mini_programs: Vec<AlipayMiniProgram>,
}

/// A mini program whose payments go to the account. Its keys only exchange its login codes, and
/// without `private_key` the account's keys do.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlipayMiniProgram {
    pub app_id: String,
    pub private_key: Option<Secret>,
    pub alipay_public_key: Option<String>,
    pub app_certificate: Option<String>,
    pub alipay_certificate: Option<String>,
    pub root_certificate: Option<String>,
}

impl AlipayAccount {
    pub(in crate::channels) fn id(&self) -> AccountId {
        AccountId { merchant_number: self.seller_id.clone(), app_id: self.app_id.clone() }
    }

    pub(in crate::channels) fn payer_apps(&self, kind: AppKind) -> Vec<String> {
        let mini_programs = self.mini_programs.iter().filter(|_| kind == AppKind::MiniProgram);
        mini_programs.map(|app| app.app_id.clone()).collect()
    }

    /// The settings for calling Alipay as each of the mini programs.
    pub(super) fn as_mini_programs(&self) -> Vec<AlipayAccount> {
        let as_app = |app: AlipayMiniProgram| {
            let account =
                AlipayAccount { app_id: app.app_id, mini_programs: Vec::new(), ..self.clone() };
            let Some(private_key) = app.private_key else { return account };
            AlipayAccount {
                private_key,
                alipay_public_key: app.alipay_public_key,
                app_certificate: app.app_certificate,
                alipay_certificate: app.alipay_certificate,
                root_certificate: app.root_certificate,
                ..account
            }
        };
        self.mini_programs.iter().cloned().map(as_app).collect()
    }

    /// An app has one seller, so a changed `seller_id` is a correction and not a new account.
    pub(in crate::channels) fn owns(&self, id: &AccountId) -> bool {
        self.app_id == id.app_id
    }
}
