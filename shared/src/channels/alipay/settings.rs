//! An Alipay account as the merchants file gives it. Keys and certificates stay as text.

use serde::{Deserialize, Serialize};

use super::AlipayProvider;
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
    /// Filled in by `apply` for a merchant under a provider. `seller_id` is then the sub-merchant's,
    /// and the app and its keys are the provider's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<AlipayProvider>,
}

/// A mini program whose payments go to the account. Its keys only exchange its login codes, and
/// without `private_key` the account's keys do.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AlipayMiniProgram {
    pub app_id: String,
    /// Under a provider, the token that this mini program has granted it, in place of any keys.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub app_auth_token: Option<Secret>,
    pub private_key: Option<Secret>,
    pub alipay_public_key: Option<String>,
    pub app_certificate: Option<String>,
    pub alipay_certificate: Option<String>,
    pub root_certificate: Option<String>,
}

impl AlipayAccount {
    pub(in crate::channels) fn id(&self) -> AccountId {
        let provider = self.provider.as_ref().map(|_| self.app_id.clone());
        AccountId { merchant_number: self.seller_id.clone(), app_id: self.app_id.clone(), provider }
    }

    pub(in crate::channels) fn payer_apps(&self, kind: AppKind) -> Vec<String> {
        let mini_programs = self.mini_programs.iter().filter(|_| kind == AppKind::MiniProgram);
        mini_programs.map(|app| app.app_id.clone()).collect()
    }

    /// Each mini program's id, with the settings for calling Alipay in its name.
    pub(super) fn as_mini_programs(&self) -> Vec<(String, AlipayAccount)> {
        let as_app = |app: AlipayMiniProgram| {
            let account = AlipayAccount { mini_programs: Vec::new(), ..self.clone() };
            if let Some((provider, app_auth_token)) = self.provider.clone().zip(app.app_auth_token)
            {
                return AlipayAccount {
                    provider: Some(AlipayProvider { app_auth_token, ..provider }),
                    ..account
                };
            }
            let account = AlipayAccount { app_id: app.app_id, provider: None, ..account };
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
        self.mini_programs.iter().map(|app| (app.app_id.clone(), as_app(app.clone()))).collect()
    }

    /// A direct app has one seller, so a changed `seller_id` is a correction and not a new account.
    pub(in crate::channels) fn owns(&self, id: &AccountId) -> bool {
        self.id() == *id
            || self.app_id == id.app_id && self.provider.is_none() && id.provider.is_none()
    }
}
