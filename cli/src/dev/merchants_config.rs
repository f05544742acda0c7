//! The merchants config of `feiqian dev`: the demo merchants, and channel accounts at the sandbox.

use std::path::Path;

use anyhow::Result;
use feiqian_sandbox::{
    AlipayCredentials, AppCredentials, Sandbox, ShouqianbaCredentials, WechatCredentials,
};
use feiqian_shared::merchants::{
    AlipayAccount, AlipayMiniProgram, AlipaySubMerchant, MerchantSettings, MerchantsConfig,
    ShouqianbaAccount, Webhook, WechatAccount, WechatApp, WechatSubMerchant,
};
use feiqian_shared::model::AppKind;
use feiqian_shared::secret::Secret;

use crate::config;

/// The merchants `demo` and `other`, as yet without channel accounts.
pub fn demo() -> Result<MerchantsConfig> {
    Ok(config::parse(include_str!("demo.toml"), Path::new(""))?)
}

/// Has every event of `demo`, or else of the default or the first merchant, sent to `url`.
pub(super) fn add_webhook(config: &mut MerchantsConfig, url: &str) {
    let demo = config.merchants.keys().find(|id| id.as_str() == "demo");
    let id = demo.or(config.default_merchant.as_ref()).or(config.merchants.keys().next()).cloned();
    if let Some(merchant) = id.and_then(|id| config.merchants.get_mut(&id)) {
        let secret = Secret::new("whsec_demo").into();
        merchant.webhooks.retain(|webhook| webhook.url != url);
        merchant.webhooks.push(Webhook {
            url: url.into(),
            secret,
            events: None,
            api_version: None,
        });
    }
}

/// Replaces every channel account with one at the sandbox, which calls back to `gateway_url`.
/// Every second merchant verifies the channels by certificate, so that both ways get used. So does
/// each merchant that pays out, at Alipay, which insists on it.
pub fn enroll(
    config: &mut MerchantsConfig,
    sandbox: &Sandbox,
    sandbox_url: &str,
    gateway_url: &str,
) {
    config.public_url = Some(gateway_url.to_owned());
    for (name, provider) in &mut config.providers {
        let credentials = sandbox.enroll(name);
        provider.wechat =
            Some(wechat(credentials.wechat, &credentials.apps, Mode::PublicKey, sandbox_url));
        provider.alipay =
            Some(alipay(credentials.alipay, &credentials.apps, Mode::PublicKey, sandbox_url));
    }
    let modes = [Mode::PublicKey, Mode::Certificate].into_iter().cycle();
    for ((id, merchant), mode) in config.merchants.iter_mut().zip(modes) {
        let credentials = sandbox.enroll(id.as_str());
        merchant.wechat = Some(wechat(credentials.wechat, &credentials.apps, mode, sandbox_url));
        let mode = if merchant.payouts.is_some() { Mode::Certificate } else { mode };
        merchant.alipay = Some(alipay(credentials.alipay, &credentials.apps, mode, sandbox_url));
        let store_api = merchant.shouqianba.as_ref().and_then(|account| account.store_api);
        merchant.shouqianba = Some(shouqianba(credentials.shouqianba, store_api, sandbox_url));
        put_under_provider(merchant, id.as_str(), sandbox);
    }
}

/// Moves each channel that the merchant takes through a provider from its own account to that one's.
fn put_under_provider(merchant: &mut MerchantSettings, id: &str, sandbox: &Sandbox) {
    let Some(own) = &mut merchant.provider else { return };
    let grant = sandbox.authorize(&own.name, id);
    if let Some(direct) = merchant.wechat.take_if(|_| own.wechat.is_some()) {
        own.wechat = Some(WechatSubMerchant {
            sub_mchid: grant.sub_mchid,
            app_id: Some(direct.app_id),
            app_secret: direct.app_secret,
            mobile_app_id: None,
            apps: direct.apps,
        });
    }
    if let Some(direct) = merchant.alipay.take_if(|_| own.alipay.is_some()) {
        let app_auth_token = Some(Secret::new(grant.mini_program_auth_token));
        let with_token = |app| AlipayMiniProgram { app_auth_token: app_auth_token.clone(), ..app };
        own.alipay = Some(AlipaySubMerchant {
            app_auth_token: Secret::new(grant.app_auth_token),
            seller_id: grant.seller_id,
            auth_app_id: Some(grant.auth_app_id),
            mini_programs: direct.mini_programs.into_iter().map(with_token).collect(),
        });
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    PublicKey,
    Certificate,
}

fn wechat(
    given: WechatCredentials,
    apps: &AppCredentials,
    mode: Mode,
    base_url: &str,
) -> WechatAccount {
    let by_key = mode == Mode::PublicKey;
    WechatAccount {
        mch_id: given.mch_id,
        app_id: given.app_id,
        mobile_app_id: None,
        app_secret: Some(Secret::new(given.app_secret)),
        apps: vec![WechatApp {
            app_id: apps.wechat_mini_program_id.clone(),
            kind: AppKind::MiniProgram,
            secret: Some(Secret::new(apps.wechat_mini_program_secret.clone())),
        }],
        serial_no: given.serial_no,
        private_key: Secret::new(given.private_key),
        api_v3_key: Secret::new(given.api_v3_key).into(),
        public_key_id: by_key.then_some(given.public_key_id),
        public_key: by_key.then_some(given.public_key),
        api_v2_key: Some(Secret::new(given.api_v2_key)),
        certificate: Some(given.certificate),
        base_url: Some(base_url.to_owned()),
        backup_url: None,
        provider: None,
    }
}

fn alipay(
    given: AlipayCredentials,
    apps: &AppCredentials,
    mode: Mode,
    base_url: &str,
) -> AlipayAccount {
    let by_certificate = mode == Mode::Certificate;
    AlipayAccount {
        app_id: given.app_id,
        seller_id: given.seller_id,
        private_key: Secret::new(given.private_key),
        alipay_public_key: (!by_certificate).then_some(given.alipay_public_key),
        app_certificate: by_certificate.then_some(given.app_certificate),
        alipay_certificate: by_certificate.then_some(given.alipay_certificate),
        root_certificate: by_certificate.then_some(given.root_certificate),
        qr_product_code: None,
        mini_programs: vec![AlipayMiniProgram {
            app_id: apps.alipay_mini_program_id.clone(),
            ..AlipayMiniProgram::default()
        }],
        provider: None,
        base_url: Some(base_url.to_owned()),
    }
}

fn shouqianba(
    given: ShouqianbaCredentials,
    store_api: Option<bool>,
    base_url: &str,
) -> ShouqianbaAccount {
    ShouqianbaAccount {
        vendor_sn: given.vendor_sn,
        vendor_key: Secret::new(given.vendor_key),
        vendor_app_id: given.vendor_app_id,
        merchant_id: given.merchant_id,
        public_key: given.public_key,
        base_url: Some(base_url.to_owned()),
        store_api,
        store_api_url: None,
    }
}
