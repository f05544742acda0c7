//! A WeChat Pay account as the merchants file gives it. Keys and certificates stay as text.

use serde::{Deserialize, Serialize};

use crate::model::{AccountId, Scene};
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
    /// Tried when no connection can be made. Without `base_url`, the default is WeChat's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub backup_url: Option<String>,
}

impl WechatAccount {
    pub(in crate::channels) fn id_for(&self, scene: &Scene) -> AccountId {
        let mobile_app = self.mobile_app_id.as_ref().filter(|_| *scene == Scene::App);
        let app_id = mobile_app.unwrap_or(&self.app_id).clone();
        AccountId { merchant_number: self.mch_id.clone(), app_id }
    }

    pub(in crate::channels) fn owns(&self, id: &AccountId) -> bool {
        [Scene::Qr, Scene::App].iter().any(|scene| self.id_for(scene) == *id)
    }

    /// WeChat's keys belong to the merchant number, so a retired app uses that number's newest keys.
    pub(in crate::channels) fn with_keys_of(self, present: WechatAccount) -> WechatAccount {
        if self.mch_id != present.mch_id {
            return self;
        }
        let WechatAccount { app_id, mobile_app_id, app_secret, .. } = self;
        WechatAccount { app_id, mobile_app_id, app_secret, ..present }
    }
}
