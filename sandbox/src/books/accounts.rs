//! A merchant's accounts at the three channels, derived from its name.

use serde::Serialize;

use crate::crypto::digests::{md5_hex, sha256_hex};
use crate::crypto::keys::Keys;

/// What a merchant is given by the channels. Keys and certificates are PEM.
#[derive(Clone, Serialize)]
pub struct Credentials {
    pub wechat: WechatCredentials,
    pub alipay: AlipayCredentials,
    pub shouqianba: ShouqianbaCredentials,
    /// Kept apart, so that each field of the other three is a setting of the merchants file.
    pub apps: AppCredentials,
}

/// The merchant's further apps.
#[derive(Clone, Serialize)]
pub struct AppCredentials {
    pub wechat_mini_program_id: String,
    pub wechat_mini_program_secret: String,
    pub wechat_mobile_app_id: String,
    /// It has the keys of the Alipay account.
    pub alipay_mini_program_id: String,
}

#[derive(Clone, Serialize)]
pub struct WechatCredentials {
    pub mch_id: String,
    pub app_id: String,
    pub app_secret: String,
    pub serial_no: String,
    pub private_key: String,
    pub certificate: String,
    pub api_v3_key: String,
    pub api_v2_key: String,
    pub public_key_id: String,
    pub public_key: String,
}

#[derive(Clone, Serialize)]
pub struct AlipayCredentials {
    pub app_id: String,
    pub seller_id: String,
    pub private_key: String,
    pub alipay_public_key: String,
    pub app_certificate: String,
    pub alipay_certificate: String,
    pub root_certificate: String,
}

#[derive(Clone, Serialize)]
pub struct ShouqianbaCredentials {
    pub vendor_sn: String,
    pub vendor_key: String,
    pub vendor_app_id: String,
    pub merchant_id: String,
    pub public_key: String,
}

pub(crate) struct Account {
    pub(crate) name: String,
    pub(crate) mch_id: String,
    pub(crate) wechat_app_id: String,
    pub(crate) app_secret: String,
    pub(crate) wechat_mini_program_id: String,
    pub(crate) mini_program_secret: String,
    pub(crate) wechat_mobile_app_id: String,
    pub(crate) api_v3_key: String,
    pub(crate) api_v2_key: String,
    pub(crate) public_key_id: String,
    pub(crate) alipay_app_id: String,
    pub(crate) alipay_mini_program_id: String,
    pub(crate) seller_id: String,
    pub(crate) vendor_sn: String,
    pub(crate) vendor_key: String,
    pub(crate) vendor_app_id: String,
    pub(crate) shouqianba_id: String,
}

impl Account {
    /// Identifiers depend on the name alone, so that a seeded run replays under other keys.
    pub(crate) fn derive(name: &str, secret: &str) -> Account {
        let digest = sha256_hex(name.as_bytes());
        let number = digest.get(..16).and_then(|hex| u64::from_str_radix(hex, 16).ok());
        let number = number.unwrap_or_default();
        let digits = format!("{:09}", number % 1_000_000_000);
        let key = |purpose: &str| md5_hex(format!("{secret}/{purpose}/{name}").as_bytes());
        Account {
            name: name.to_owned(),
            mch_id: format!("1{digits}"),
            wechat_app_id: format!("wx{number:016x}"),
            app_secret: key("app"),
            wechat_mini_program_id: format!("wx{:016x}", number ^ 1),
            mini_program_secret: key("mini program"),
            wechat_mobile_app_id: format!("wx{:016x}", number ^ 2),
            api_v3_key: key("v3"),
            api_v2_key: key("v2"),
            public_key_id: format!("PUB_KEY_ID_011{digits}2026010100000000000001"),
            alipay_app_id: format!("2021000{digits}"),
            alipay_mini_program_id: format!("2021001{digits}"),
            seller_id: format!("2088000{digits}"),
            vendor_sn: format!("91{digits}"),
            vendor_key: key("vendor"),
            vendor_app_id: format!("2026010{digits}"),
            shouqianba_id: format!("00000000-0000-4000-8000-000{digits}"),
        }
    }

    /// The identifiers by which callers name this account.
    pub(crate) fn identifiers(&self) -> [&str; 6] {
        [
            &self.mch_id,
            &self.wechat_app_id,
            &self.wechat_mini_program_id,
            &self.alipay_app_id,
            &self.alipay_mini_program_id,
            &self.vendor_sn,
        ]
    }

    pub(crate) fn has_wechat_app(&self, app_id: &str) -> bool {
        [&self.wechat_app_id, &self.wechat_mini_program_id, &self.wechat_mobile_app_id]
            .iter()
            .any(|own| *own == app_id)
    }

    pub(crate) fn credentials(&self, keys: &Keys) -> Credentials {
        Credentials {
            wechat: WechatCredentials {
                mch_id: self.mch_id.clone(),
                app_id: self.wechat_app_id.clone(),
                app_secret: self.app_secret.clone(),
                serial_no: keys.merchant_certificate.wechat_serial.clone(),
                private_key: keys.merchant.private_pem.clone(),
                certificate: keys.merchant_certificate.pem.clone(),
                api_v3_key: self.api_v3_key.clone(),
                api_v2_key: self.api_v2_key.clone(),
                public_key_id: self.public_key_id.clone(),
                public_key: keys.channel.public_pem.clone(),
            },
            alipay: AlipayCredentials {
                app_id: self.alipay_app_id.clone(),
                seller_id: self.seller_id.clone(),
                private_key: keys.merchant.private_pem.clone(),
                alipay_public_key: keys.channel.public_pem.clone(),
                app_certificate: keys.merchant_certificate.pem.clone(),
                alipay_certificate: keys.certificate(0).pem,
                root_certificate: keys.root_bundle.clone(),
            },
            apps: AppCredentials {
                wechat_mini_program_id: self.wechat_mini_program_id.clone(),
                wechat_mini_program_secret: self.mini_program_secret.clone(),
                wechat_mobile_app_id: self.wechat_mobile_app_id.clone(),
                alipay_mini_program_id: self.alipay_mini_program_id.clone(),
            },
            shouqianba: ShouqianbaCredentials {
                vendor_sn: self.vendor_sn.clone(),
                vendor_key: self.vendor_key.clone(),
                vendor_app_id: self.vendor_app_id.clone(),
                merchant_id: self.shouqianba_id.clone(),
                public_key: keys.channel.public_pem.clone(),
            },
        }
    }
}
