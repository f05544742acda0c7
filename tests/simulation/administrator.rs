//! Whoever keeps the merchants file, and applies it while payments are under way.

use std::sync::{Arc, LazyLock, Weak};
use std::time::Duration;

use feiqian_sandbox::{Credentials, Keys, Sandbox};
use feiqian_shared::merchants::{MerchantSettings, PosRoute};
use feiqian_shared::model::ChannelId;
use feiqian_shared::secret::Secret;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Random;

use crate::merchants::{Merchant, with_accounts};
use crate::outside::{self, Link};
use crate::sim::Sim;

/// How long an instance goes on with the settings that it has read.
pub(crate) const CACHE_LIFETIME: Duration = Duration::from_secs(30);
/// Longer than a write to the table travels. Nobody applies two files at once.
const APPLY_GAP: Duration = Duration::from_secs(10);

/// Well formed, and unknown to the channels.
static STRAY: LazyLock<Credentials> = LazyLock::new(|| {
    let (keys, link) = (Keys::generate().unwrap(), Arc::new(Link(Weak::new())));
    Sandbox::open(&keys, outside::CHANNEL_URL, None, link).unwrap().enroll("stray")
});

pub(crate) async fn make_changes(sim: &Sim) {
    let (chance, plot) = (&sim.chance, &sim.plot);
    let merchant = chance.pick(&Vec::from_iter(&sim.merchants));
    for _ in 0..1 + chance.below(3) {
        if plot.changes_accounts {
            chance.pause(&[3_000, 20_000, 60_000]).await;
            change_accounts(sim, merchant).await;
        }
        if plot.rotates_keys {
            chance.pause(&[3_000, 20_000]).await;
            outside::rotate_certificate(sim, chance.pick(&["wechat", "alipay"]));
            if chance.one_in(2) {
                botch_rotation(sim, merchant).await;
            }
        }
    }
    if plot.removes_merchant {
        chance.pause(&[3_000, 20_000, 100_000]).await;
        remove(sim, merchant).await;
    }
}

async fn change_accounts(sim: &Sim, merchant: &Merchant) {
    let (chance, mut settings) = (&sim.chance, present(sim, merchant));
    let (event, source) = match chance.below(4) {
        0 => ("accounts removed", None),
        1 => ("first accounts brought back", Some(merchant.settings.clone())),
        _ => {
            let name = format!("{}{}", merchant.id, sim.serial());
            ("accounts replaced", Some(with_accounts(chance, &sim.channels, &name, &settings)))
        }
    };
    let (wechat, alipay, shouqianba) =
        source.map_or_else(Default::default, |it| (it.wechat, it.alipay, it.shouqianba));
    let spared = chance.one_in(2).then(|| chance.pick(&ChannelId::ALL));
    if spared != Some(ChannelId::Wechat) {
        settings.wechat = wechat;
    }
    if spared != Some(ChannelId::Alipay) {
        settings.alipay = alipay;
    }
    if spared != Some(ChannelId::Shouqianba) {
        settings.shouqianba = shouqianba;
    }
    if settings.shouqianba.is_none() {
        settings.pos.as_mut().unwrap().route = PosRoute::Direct;
    }
    apply(sim, event, merchant, Some(settings)).await;
}

/// The file gets keys that the channels were never given, until somebody notices.
async fn botch_rotation(sim: &Sim, merchant: &Merchant) {
    let sound = present(sim, merchant);
    let mut botched = sound.clone();
    if let Some(wechat) = &mut botched.wechat {
        wechat.private_key = Secret::new(STRAY.wechat.private_key.clone());
        wechat.certificate = Some(STRAY.wechat.certificate.clone());
        wechat.api_v2_key = Some(Secret::new(STRAY.wechat.api_v2_key.clone()));
    }
    if let Some(alipay) = &mut botched.alipay {
        alipay.private_key = Secret::new(STRAY.alipay.private_key.clone());
        if let Some(certificate) = &mut alipay.app_certificate {
            certificate.clone_from(&STRAY.alipay.app_certificate);
        }
    }
    if let Some(shouqianba) = &mut botched.shouqianba {
        shouqianba.vendor_key = Secret::new(STRAY.shouqianba.vendor_key.clone());
    }
    apply(sim, "rotations botched", merchant, Some(botched)).await;
    sim.chance.pause(&[60_000, 300_000]).await;
    apply(sim, "rotations mended", merchant, Some(sound)).await;
}

async fn remove(sim: &Sim, merchant: &Merchant) {
    let settings = present(sim, merchant);
    let removed_at = apply(sim, "merchants removed", merchant, None).await;
    merchant.evidence().removed = Some(removed_at..*Timestamp::ALL.end());
    *sim.removed_settings.lock().unwrap() = Some(settings);
}

/// A removed merchant has no operators, so it comes back if it needs one.
pub(crate) async fn bring_back(sim: &Sim, merchant: &Merchant) {
    if sim.roster.lock().unwrap().merchants.contains_key(&merchant.id) {
        return;
    }
    merchant.evidence().removed.as_mut().unwrap().end = sim.now();
    let settings = sim.removed_settings.lock().unwrap().take();
    apply(sim, "merchants brought back", merchant, settings).await;
    tokio::time::sleep(CACHE_LIFETIME).await;
}

fn present(sim: &Sim, merchant: &Merchant) -> MerchantSettings {
    sim.roster.lock().unwrap().merchants[&merchant.id].clone()
}

/// Runs the command until it succeeds, and says when it did.
async fn apply(
    sim: &Sim,
    event: &str,
    merchant: &Merchant,
    settings: Option<MerchantSettings>,
) -> Timestamp {
    let roster = {
        let mut roster = sim.roster.lock().unwrap();
        roster.merchants.remove(&merchant.id);
        roster.merchants.extend(settings.map(|settings| (merchant.id.clone(), settings)));
        roster.default_merchant = roster.merchants.keys().next().cloned();
        roster.clone()
    };
    sim.happens(event);
    let run = || outside::run_command(sim, "apply", sim.command_line.merchants().apply(&roster));
    while !matches!(run().await, Some(Ok(()))) {}
    let applied_at = sim.now();
    sim.note(format_args!("the file is applied for {}", merchant.id));
    tokio::time::sleep(APPLY_GAP).await;
    applied_at
}
