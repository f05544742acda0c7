//! The run's merchants. They sell the same things under the same numbers, so a mix-up would show.

use std::sync::{Mutex, MutexGuard};

use feiqian::dev;
use feiqian_shared::merchants::{MerchantSettings, MerchantsConfig, PosRoute};
use feiqian_shared::model::MerchantId;

use crate::chance::Chance;
use crate::evidence::Evidence;
use crate::outside::{self, Channels, Trade};
use crate::plot::Plot;

pub(crate) struct Merchant {
    pub(crate) id: MerchantId,
    /// As they are when the run begins.
    pub(crate) settings: MerchantSettings,
    /// Its own part of the merchants' server.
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
pub(crate) fn draw_roster(chance: &Chance, plot: &Plot, channels: &Channels) -> MerchantsConfig {
    let mut roster = dev::merchants_config::demo().unwrap();
    roster.public_url = Some(outside::GATEWAY_URL.into());
    if !plot.has_second_merchant {
        roster.merchants.pop_last();
    }
    let demo = roster.merchants.values().next().unwrap().clone();
    for (id, settings) in &mut roster.merchants {
        *settings = with_accounts(chance, channels, id.as_str(), settings);
        let kiosk = settings.kiosk.insert(demo.kiosk.clone().unwrap());
        (kiosk.close_wait_secs, kiosk.expiry_mins) = (0, chance.pick(&[2, 2, 5]));
        let pos = settings.pos.as_mut().unwrap();
        pos.route = chance.pick(&[PosRoute::Shouqianba, PosRoute::Direct]);
        (pos.hold_secs, pos.expiry_mins) = (chance.pick(&[6, 12, 45]), chance.pick(&[2, 4]));
        settings.wallet.as_mut().unwrap().wechat_fee_basis_points = chance.pick(&[0, 250]);
        let shop = settings.shop.as_mut().unwrap();
        shop.products = demo.shop.clone().unwrap().products;
        shop.order_host = chance.one_in(2).then(|| url(id));
    }
    roster
}

/// These settings, with new accounts at all three channels.
pub(crate) fn with_accounts(
    chance: &Chance,
    channels: &Channels,
    name: &str,
    settings: &MerchantSettings,
) -> MerchantSettings {
    // The second of a roster verifies the channels by certificate.
    let kinds = if chance.one_in(4) { &["a", "b"][..] } else { &["a"] };
    let entry = |kind| (MerchantId::parse(&format!("{name}{kind}")).unwrap(), settings.clone());
    let mut roster = MerchantsConfig {
        merchants: kinds.iter().map(entry).collect(),
        ..MerchantsConfig::default()
    };
    dev::merchants_config::enroll(
        &mut roster,
        &channels.sandbox,
        outside::CHANNEL_URL,
        outside::GATEWAY_URL,
    );
    roster.merchants.pop_last().unwrap().1
}

fn url(id: &MerchantId) -> String {
    format!("{}/{id}", outside::MERCHANT_URL)
}
