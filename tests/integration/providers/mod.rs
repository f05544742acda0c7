//! Service-provider mode, in which one set of keys signs for many merchants.

mod apis;
mod isolation;
mod moving;

use feiqian_shared::time::Timestamp;
use serde_json::{Value, json};

use crate::changes::{apply, attention_list};
use crate::harness::System;

/// 2026-01-27 14:00 in Beijing.
const START: Timestamp = Timestamp::from_secs(1_769_493_600);
const DAY: &str = "2026-01-27";
const DAY_SECS: u64 = 24 * 3600;
const PROVIDER: &str = "platform";

/// Both demo merchants are under one provider, each with its own apps.
pub(crate) async fn start() -> System {
    let system = System::setup().starting_at(START).start().await;
    for merchant in ["demo", "other"] {
        move_under_provider(&system, merchant, true).await;
    }
    system
}

/// Without `has_own_apps`, the merchant's payers use the provider's.
pub(crate) async fn move_under_provider(system: &System, merchant: &str, has_own_apps: bool) {
    let grant = system
        .control("authorize", json!({ "provider": PROVIDER, "merchant": merchant }))
        .await
        .ok();
    let provider = provider_settings(system).await;
    apply(system, |config| {
        config["providers"] = json!({ PROVIDER: provider });
        let settings = &mut config["merchants"][merchant];
        let (direct_wechat, direct_alipay) = (settings["wechat"].take(), settings["alipay"].take());
        let mut wechat = json!({ "sub_mchid": grant["sub_mchid"] });
        let mut alipay = json!({ "app_auth_token": grant["app_auth_token"], "seller_id": grant["seller_id"], "auth_app_id": grant["auth_app_id"] });
        if has_own_apps {
            for name in ["app_id", "app_secret", "apps"] {
                wechat[name] = direct_wechat[name].clone();
            }
            let app_id = &direct_alipay["mini_programs"][0]["app_id"];
            alipay["mini_programs"] = json!([{ "app_id": app_id, "app_auth_token": grant["mini_program_auth_token"] }]);
        }
        settings["provider"] = json!({ "name": PROVIDER, "wechat": wechat, "alipay": alipay });
    })
    .await;
}

/// The provider's accounts at the sandbox, as the merchants file has them.
pub(crate) async fn provider_settings(system: &System) -> Value {
    let mut given = system.inspect(&format!("credentials?merchant={PROVIDER}")).await;
    let (mut wechat, mut alipay) = (given["wechat"].take(), given["alipay"].take());
    alipay.as_object_mut().unwrap().remove("alipay_public_key");
    let apps = &given["apps"];
    wechat["apps"] = json!([{ "app_id": apps["wechat_mini_program_id"], "kind": "mini_program", "secret": apps["wechat_mini_program_secret"] }]);
    for account in [&mut wechat, &mut alipay] {
        account["base_url"] = json!(system.sandbox_url);
    }
    json!({ "wechat": wechat, "alipay": alipay })
}

/// Reconciles the first day for a merchant, and gives the count of matches. No difference may show.
async fn matched(system: &System, merchant: &str) -> Value {
    let request = system.post("/ops/reconcile").bearer(&format!("{merchant}-operator"));
    let mut day = request.json(&json!({ "date": DAY })).await.ok();
    assert_eq!(day["differences"], json!([]), "{merchant}");
    day["matched"].take()
}

async fn check_books(system: &System) {
    crate::proofs::check_books(system).await;
    assert_eq!(attention_list(system, "incidents").await, [""; 0]);
}
