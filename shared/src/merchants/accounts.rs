//! A merchant's accounts at the channels. Keys and certificates are kept as they were given.

use serde::{Deserialize, Serialize};

use super::MerchantSettings;
use crate::model::{AccountId, ChannelId, Scene};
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
    /// False for a vendor without the store API, whose terminals are activated or imported.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub store_api: Option<bool>,
    /// The store API's own host.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub store_api_url: Option<String>,
}

/// An account at any channel.
#[derive(Clone, Debug)]
pub(crate) enum AccountSettings {
    Wechat(WechatAccount),
    Alipay(AlipayAccount),
    Shouqianba(ShouqianbaAccount),
}

impl MerchantSettings {
    pub(crate) fn account(&self, channel: ChannelId) -> Option<AccountSettings> {
        match channel {
            ChannelId::Wechat => self.wechat.clone().map(AccountSettings::Wechat),
            ChannelId::Alipay => self.alipay.clone().map(AccountSettings::Alipay),
            ChannelId::Shouqianba => self.shouqianba.clone().map(AccountSettings::Shouqianba),
        }
    }
}

impl AccountSettings {
    /// What a trade in this scene is recorded under.
    pub(crate) fn id_for(&self, scene: &Scene) -> AccountId {
        let (number, app_id) = match self {
            AccountSettings::Wechat(it) => {
                let mobile_app = it.mobile_app_id.as_ref().filter(|_| *scene == Scene::App);
                (&it.mch_id, mobile_app.unwrap_or(&it.app_id))
            }
            AccountSettings::Alipay(it) => (&it.seller_id, &it.app_id),
            AccountSettings::Shouqianba(it) => (&it.merchant_id, &it.vendor_app_id),
        };
        AccountId { merchant_number: number.clone(), app_id: app_id.clone() }
    }

    /// With its main app.
    pub(crate) fn id(&self) -> AccountId {
        self.id_for(&Scene::Qr)
    }

    /// Whether a trade recorded under `id` is this account's.
    pub(crate) fn has(&self, id: &AccountId) -> bool {
        match self {
            // An app has one seller, so another `seller_id` is a correction and no new account.
            AccountSettings::Alipay(it) => it.app_id == id.app_id,
            _ => self.ids().contains(id),
        }
    }

    /// Whether this account can settle every trade of `older`.
    pub(super) fn takes_over(&self, older: &AccountSettings) -> bool {
        older.ids().iter().all(|id| self.has(id))
    }

    /// WeChat's keys belong to the merchant number, so its former apps follow their rotation.
    pub(super) fn with_keys_of(self, present: Option<AccountSettings>) -> AccountSettings {
        match (self, present) {
            (AccountSettings::Wechat(old), Some(AccountSettings::Wechat(new)))
                if old.mch_id == new.mch_id =>
            {
                let WechatAccount { app_id, mobile_app_id, app_secret, .. } = old;
                AccountSettings::Wechat(WechatAccount { app_id, mobile_app_id, app_secret, ..new })
            }
            (old, _) => old,
        }
    }

    fn ids(&self) -> [AccountId; 2] {
        [self.id(), self.id_for(&Scene::App)]
    }
}

/// A setting that cannot be used, by its name within its account.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{setting}: {problem}")]
pub struct AccountError {
    pub setting: &'static str,
    pub problem: String,
}
