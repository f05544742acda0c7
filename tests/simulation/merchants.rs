//! The run's merchants. They sell the same things under the same numbers, so a mix-up would show.

use std::sync::{Mutex, MutexGuard};

use feiqian::dev;
use feiqian_shared::merchants::{MerchantSettings, MerchantsConfig, PosRoute, Webhook};
use feiqian_shared::model::MerchantId;
use feiqian_shared::secret::Secret;

use crate::evidence::Evidence;
use crate::outside::{self, Channels, Trade};
use crate::rng::SeededRng;
use crate::scenario::Scenario;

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
        Merchant {
            id: id.clone(),
            settings: settings.clone(),
            url: url(id),
            api_key: format!("Bearer {id}-key"),
            operator_token: format!("Bearer {id}-operator"),
            evidence: Mutex::default(),
        }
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

    /// Each of its accounts at the sandbox has a name that starts with its own.
    pub(crate) fn owns(&self, trade: &Trade) -> bool {
        trade.account.starts_with(self.id.as_str())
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
    for (id, settings) in &mut config.merchants {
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
        if scenario.v1.is_some() {
            let (url, secret) =
                (format!("{}/events", url(id)), Secret::new("whsec_simulated").into());
            settings.webhooks.push(Webhook { url, secret, events: None, api_version: None });
        }
    }
    config
}

/// These settings, with new accounts at all three channels.
pub(crate) fn with_accounts(
    rng: &SeededRng,
    channels: &Channels,
    name: &str,
    settings: &MerchantSettings,
) -> MerchantSettings {
    // The second merchant of a config uses certificate mode.
    let kinds = if rng.one_in(4) { &["a", "b"][..] } else { &["a"] };
    let entry = |kind| (MerchantId::parse(&format!("{name}{kind}")).unwrap(), settings.clone());
    let mut config = MerchantsConfig {
        merchants: kinds.iter().map(entry).collect(),
        ..MerchantsConfig::default()
    };
    dev::merchants_config::enroll(
        &mut config,
        &channels.sandbox,
        outside::CHANNEL_URL,
        outside::GATEWAY_URL,
    );
    config.merchants.pop_last().unwrap().1
}

fn url(id: &MerchantId) -> String {
    format!("{}/{id}", outside::MERCHANT_URL)
}
