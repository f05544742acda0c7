//! The administrator, who edits the merchants file and applies it while payments are under way.

use std::sync::{Arc, LazyLock, Weak};
use std::time::Duration;

use feiqian_sandbox::{Credentials, Keys, Sandbox};
use feiqian_shared::merchants::{MerchantSettings, PosRoute, SubMerchant};
use feiqian_shared::model::ChannelId;
use feiqian_shared::money::Fen;
use feiqian_shared::secret::Secret;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Random;

use crate::merchants::{Merchant, draw_limits, put_under_provider, with_accounts};
use crate::outside::{self, SimulatedWorld};
use crate::sim::Sim;

/// How long an instance goes on with the settings that it has read.
pub(crate) const CACHE_LIFETIME: Duration = Duration::from_secs(30);
/// The gap between two applies. It is longer than a delayed write can take, because nobody applies
/// two files at once.
const APPLY_GAP: Duration = Duration::from_secs(10);

/// Valid keys that were never registered at the channels.
static UNREGISTERED: LazyLock<Credentials> = LazyLock::new(|| {
    let (keys, link) = (Keys::generate().unwrap(), Arc::new(SimulatedWorld(Weak::new())));
    Sandbox::open(&keys, outside::CHANNEL_URL, None, link).unwrap().enroll("stray")
});

pub(crate) async fn make_changes(sim: &Sim) {
    let (rng, scenario) = (&sim.rng, &sim.scenario);
    let merchant = rng.pick(&Vec::from_iter(&sim.merchants));
    for _ in 0..1 + rng.below(3) {
        if scenario.payouts.as_ref().is_some_and(|payouts| payouts.changes_limits) {
            rng.pause(&[3_000, 20_000, 60_000]).await;
            change_limits(sim, merchant).await;
        }
        if scenario.has_provider && !rng.one_in(4) {
            rng.pause(&[3_000, 20_000, 60_000]).await;
            change_mode(sim, merchant).await;
        }
        if scenario.changes_accounts {
            rng.pause(&[3_000, 20_000, 60_000]).await;
            change_accounts(sim, merchant).await;
        }
        if scenario.rotates_keys {
            rng.pause(&[3_000, 20_000]).await;
            outside::rotate_certificate(sim, rng.pick(&["wechat", "alipay"]));
            if rng.one_in(2) {
                rotate_to_wrong_keys(sim, merchant).await;
            }
        }
    }
    if scenario.removes_merchant {
        rng.pause(&[3_000, 20_000, 100_000]).await;
        remove(sim, merchant).await;
    }
}

async fn change_limits(sim: &Sim, merchant: &Merchant) {
    let mut settings = present(sim, merchant);
    let payouts = settings.payouts.as_mut().unwrap();
    draw_limits(&sim.rng, payouts);
    if sim.rng.one_in(8) {
        payouts.daily_limit = Fen::ZERO;
    }
    apply(sim, "payouts' limits changed", merchant, Some(settings)).await;
}

/// Moves both wallets to the provider or back, mostly with the merchant's first numbers.
async fn change_mode(sim: &Sim, merchant: &Merchant) {
    let mut settings = present(sim, merchant);
    let event = if settings.provider.take().is_some() {
        "moves from a provider"
    } else {
        put_under_provider(&mut settings);
        "moves to a provider"
    };
    let moved = with_accounts(&sim.rng, &sim.channels, merchant.id.as_str(), &settings);
    apply(
        sim,
        event,
        merchant,
        Some(MerchantSettings { shouqianba: settings.shouqianba, ..moved }),
    )
    .await;
}

async fn change_accounts(sim: &Sim, merchant: &Merchant) {
    let (rng, mut settings) = (&sim.rng, present(sim, merchant));
    let (event, source) = match rng.below(4) {
        0 => ("accounts removed", None),
        1 => ("first accounts brought back", Some(merchant.settings.clone())),
        _ => {
            let name = format!("{}{}", merchant.id, sim.serial());
            outside::subscribe(sim, merchant, &name);
            ("accounts replaced", Some(with_accounts(rng, &sim.channels, &name, &settings)))
        }
    };
    let (wechat, alipay, shouqianba, provider) = source
        .map_or_else(Default::default, |it| (it.wechat, it.alipay, it.shouqianba, it.provider));
    let parts = |it: &SubMerchant| (it.wechat.clone(), it.alipay.clone());
    let mut under_provider = settings.provider.as_ref().map(parts).unwrap_or_default();
    let (sub_wechat, sub_alipay) = provider.as_ref().map(parts).unwrap_or_default();
    let spared = rng.one_in(2).then(|| rng.pick(&ChannelId::ALL));
    if spared != Some(ChannelId::Wechat) {
        (settings.wechat, under_provider.0) = (wechat, sub_wechat);
    }
    if spared != Some(ChannelId::Alipay) {
        (settings.alipay, under_provider.1) = (alipay, sub_alipay);
    }
    let (wechat, alipay) = under_provider;
    let provider = provider.or(settings.provider).filter(|_| wechat.is_some() || alipay.is_some());
    settings.provider = provider.map(|it| SubMerchant { wechat, alipay, ..it });
    if spared != Some(ChannelId::Shouqianba) {
        settings.shouqianba = shouqianba;
    }
    if settings.shouqianba.is_none() {
        settings.pos.as_mut().unwrap().route = PosRoute::Direct;
    }
    apply(sim, event, merchant, Some(settings)).await;
}

/// Applies keys that the channels do not know, and later the right ones again.
async fn rotate_to_wrong_keys(sim: &Sim, merchant: &Merchant) {
    let right = present(sim, merchant);
    let mut wrong = right.clone();
    if let Some(wechat) = &mut wrong.wechat {
        wechat.private_key = Secret::new(UNREGISTERED.wechat.private_key.clone());
        wechat.certificate = Some(UNREGISTERED.wechat.certificate.clone());
        wechat.api_v2_key = Some(Secret::new(UNREGISTERED.wechat.api_v2_key.clone()));
    }
    if let Some(alipay) = &mut wrong.alipay {
        alipay.private_key = Secret::new(UNREGISTERED.alipay.private_key.clone());
        if let Some(certificate) = &mut alipay.app_certificate {
            certificate.clone_from(&UNREGISTERED.alipay.app_certificate);
        }
    }
    if let Some(shouqianba) = &mut wrong.shouqianba {
        shouqianba.vendor_key = Secret::new(UNREGISTERED.shouqianba.vendor_key.clone());
    }
    apply(sim, "rotations botched", merchant, Some(wrong)).await;
    sim.rng.pause(&[60_000, 300_000]).await;
    apply(sim, "rotations mended", merchant, Some(right)).await;
}

async fn remove(sim: &Sim, merchant: &Merchant) {
    let settings = present(sim, merchant);
    let removed_at = apply(sim, "merchants removed", merchant, None).await;
    merchant.evidence().removed = Some(removed_at..*Timestamp::ALL.end());
    *sim.removed_settings.lock().unwrap() = Some(settings);
}

/// Adds a removed merchant again, because a removed merchant has no operators.
pub(crate) async fn restore_merchant(sim: &Sim, merchant: &Merchant) {
    if sim.config.lock().unwrap().merchants.contains_key(&merchant.id) {
        return;
    }
    merchant.evidence().removed.as_mut().unwrap().end = sim.now();
    let settings = sim.removed_settings.lock().unwrap().take();
    apply(sim, "merchants brought back", merchant, settings).await;
    tokio::time::sleep(CACHE_LIFETIME).await;
}

fn present(sim: &Sim, merchant: &Merchant) -> MerchantSettings {
    sim.config.lock().unwrap().merchants[&merchant.id].clone()
}

/// Runs the command until it succeeds, and says when it did.
async fn apply(
    sim: &Sim,
    event: &str,
    merchant: &Merchant,
    settings: Option<MerchantSettings>,
) -> Timestamp {
    merchant.record_limits(settings.as_ref(), sim.now());
    let config = {
        let mut config = sim.config.lock().unwrap();
        config.merchants.remove(&merchant.id);
        config.merchants.extend(settings.map(|settings| (merchant.id.clone(), settings)));
        config.default_merchant = config.merchants.keys().next().cloned();
        config.clone()
    };
    sim.record_event(event);
    let run = || outside::run_command(sim, "apply", sim.command_line.merchants().apply(&config));
    while !matches!(run().await, Some(Ok(()))) {}
    let applied_at = sim.now();
    if let [.., replaced, _] = &mut merchant.evidence().payouts.limits[..] {
        replaced.in_force.end = applied_at + CACHE_LIFETIME;
    }
    sim.note(format_args!("the file is applied for {}", merchant.id));
    tokio::time::sleep(APPLY_GAP).await;
    applied_at
}
