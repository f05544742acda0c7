//! The run's merchants. They sell the same things under the same numbers, so a mix-up would show.

use std::sync::{Mutex, MutexGuard};

use feiqian::dev;
use feiqian_shared::merchants::{
    MerchantSettings, MerchantsConfig, PayoutSettings, PosRoute, Provider, Webhook,
};
use feiqian_shared::model::MerchantId;
use feiqian_shared::money::Fen;
use feiqian_shared::secret::Secret;
use feiqian_shared::time::Timestamp;
use serde_json::json;

use crate::evidence::{Evidence, Limits};
use crate::outside::{self, Channels, Trade};
use crate::rng::SeededRng;
use crate::scenario::Scenario;

/// What ends the name of an account. The second kind verifies the channels by certificate.
pub(crate) const ACCOUNT_KINDS: [&str; 2] = ["a", "b"];
const PROVIDER: &str = "platform";

pub(crate) struct Merchant {
    pub(crate) id: MerchantId,
    /// As they are when the run begins.
    pub(crate) settings: MerchantSettings,
    /// The merchant's base URL on the simulated merchants' server.
    pub(crate) url: String,
    api_key: String,
    operator_token: String,
    evidence: Mutex<Evidence>,
}

impl Merchant {
    pub(crate) fn new((id, settings): (&MerchantId, &MerchantSettings)) -> Merchant {
        let merchant = Merchant {
            id: id.clone(),
            settings: settings.clone(),
            url: url(id),
            api_key: format!("Bearer {id}-key"),
            operator_token: format!("Bearer {id}-operator"),
            evidence: Mutex::default(),
        };
        merchant.record_limits(Some(settings), Timestamp::default());
        merchant
    }

    /// Notes the limits of settings that may be in use from `since`.
    pub(crate) fn record_limits(&self, settings: Option<&MerchantSettings>, since: Timestamp) {
        let PayoutSettings { daily_limit, approval_over, .. } =
            settings.and_then(|settings| settings.payouts.clone()).unwrap_or_default();
        let in_force = since..*Timestamp::ALL.end();
        self.evidence().payouts.limits.push(Limits { daily_limit, approval_over, in_force });
    }

    /// The text that a payout's payee sees.
    pub(crate) fn label(&self, reference: &str) -> String {
        format!("{}-{reference}", self.id)
    }

    pub(crate) fn api_key(&self) -> (&str, &str) {
        ("authorization", &self.api_key)
    }

    pub(crate) fn operator(&self) -> (&str, &str) {
        ("authorization", &self.operator_token)
    }

    pub(crate) fn evidence(&self) -> MutexGuard<'_, Evidence> {
        self.evidence.lock().unwrap()
    }

    pub(crate) fn owns(&self, trade: &Trade) -> bool {
        self.owns_account(&trade.account)
    }

    /// Each of its accounts at the sandbox has a name that starts with its own.
    pub(crate) fn owns_account(&self, name: &str) -> bool {
        name.starts_with(self.id.as_str())
    }
}

/// The merchant `demo`, and perhaps `other`, with settings that vary by seed.
pub(crate) fn draw_config(
    rng: &SeededRng,
    scenario: &Scenario,
    channels: &Channels,
) -> MerchantsConfig {
    let mut config = dev::merchants_config::demo().unwrap();
    config.public_url = Some(outside::GATEWAY_URL.into());
    if !scenario.has_second_merchant {
        config.merchants.pop_last();
    }
    let demo = config.merchants.values().next().unwrap().clone();
    if scenario.has_provider {
        let providers = [(PROVIDER.into(), Provider::default())].into();
        config.providers =
            enrolled(channels, MerchantsConfig { providers, ..Default::default() }).providers;
    }
    for (id, settings) in &mut config.merchants {
        // Payouts put Alipay in certificate mode, so only runs without them cover its public key.
        settings.payouts.take_if(|_| scenario.payouts.is_none());
        if let Some(payouts) = &mut settings.payouts {
            draw_limits(rng, payouts);
        } else if scenario.has_provider && !rng.one_in(3) {
            put_under_provider(settings);
        }
        *settings = with_accounts(rng, channels, id.as_str(), settings);
        let kiosk = settings.kiosk.insert(demo.kiosk.clone().unwrap());
        (kiosk.close_wait_secs, kiosk.expiry_mins) = (0, rng.pick(&[2, 2, 5]));
        let pos = settings.pos.as_mut().unwrap();
        pos.route = rng.pick(&[PosRoute::Shouqianba, PosRoute::Direct]);
        (pos.hold_secs, pos.expiry_mins) = (rng.pick(&[6, 12, 45]), rng.pick(&[2, 4]));
        settings.wallet.as_mut().unwrap().wechat_fee_basis_points = rng.pick(&[0, 250]);
        let shop = settings.shop.as_mut().unwrap();
        shop.products = demo.shop.clone().unwrap().products;
        shop.order_host = rng.one_in(2).then(|| url(id));
        if scenario.v1.is_some() || scenario.payouts.is_some() {
            let (url, secret) =
                (format!("{}/events", url(id)), Secret::new("whsec_simulated").into());
            settings.webhooks.push(Webhook { url, secret, events: None, api_version: None });
        }
    }
    config
}

/// Limits that a few payouts of 100 to 400 fen reach.
pub(crate) fn draw_limits(rng: &SeededRng, payouts: &mut PayoutSettings) {
    payouts.daily_limit = Fen::new(rng.pick(&[400, 600, 800, 1_500]));
    payouts.approval_over = rng.pick(&[None, None, Some(100), Some(200), Some(300)]).map(Fen::new);
}

/// Asks for both wallets through the provider. [`with_accounts`] fills in the numbers.
pub(crate) fn put_under_provider(settings: &mut MerchantSettings) {
    let (wechat, alipay) =
        (json!({ "sub_mchid": "" }), json!({ "app_auth_token": "", "seller_id": "" }));
    let provider = json!({ "name": PROVIDER, "wechat": wechat, "alipay": alipay });
    settings.provider = Some(serde_json::from_value(provider).unwrap());
}

/// These settings, with the accounts of this name at all three channels.
pub(crate) fn with_accounts(
    rng: &SeededRng,
    channels: &Channels,
    name: &str,
    settings: &MerchantSettings,
) -> MerchantSettings {
    // The second merchant of a config uses certificate mode.
    let kinds = &ACCOUNT_KINDS[..if rng.one_in(4) { 2 } else { 1 }];
    let entry = |kind| (MerchantId::parse(&format!("{name}{kind}")).unwrap(), settings.clone());
    let merchants = kinds.iter().map(entry).collect();
    let mut config = enrolled(channels, MerchantsConfig { merchants, ..Default::default() });
    config.merchants.pop_last().unwrap().1
}

fn enrolled(channels: &Channels, mut config: MerchantsConfig) -> MerchantsConfig {
    dev::merchants_config::enroll(
        &mut config,
        &channels.sandbox,
        outside::CHANNEL_URL,
        outside::GATEWAY_URL,
    );
    config
}

fn url(id: &MerchantId) -> String {
    format!("{}/{id}", outside::MERCHANT_URL)
}
